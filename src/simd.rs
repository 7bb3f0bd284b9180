//! SIMD registers as numbers, with the instruction set chosen at run time so that one binary suits a mixed cluster.

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Sub};

use pulp::Arch;
pub(crate) use pulp::Simd;

/// Every instruction set that this processor has, by name, the widest first.
pub(crate) fn available() -> Vec<(&'static str, Arch)> {
    let mut sets = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        sets.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
        sets.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    }
    sets.push(("portable", Arch::Scalar));
    sets
}

thread_local! {
    /// The widest, unless `SAWSIM_SIMD` names another that the processor has.
    pub(crate) static CHOSEN: Cell<(&'static str, Arch)> = {
        let sets = available();
        let wanted = std::env::var("SAWSIM_SIMD").unwrap_or_default();
        Cell::new(*sets.iter().find(|(name, _)| *name == wanted).unwrap_or(&sets[0]))
    };
}

/// The name of the instruction set in use.
pub(crate) fn instruction_set() -> &'static str {
    CHOSEN.get().0
}

/// Compiles the body for each instruction set, and runs the chosen one.
/// Only inlined code gains from it, so whatever the body calls must be `#[inline(always)]`.
macro_rules! vectorised {
    (|$simd:pat_param| $body:expr) => {
        match $crate::simd::CHOSEN.get().1 {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => {
                // These entry points, unlike those of `pulp`, carry their caller's name into a profile.
                #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
                fn avx512<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                let body = $crate::simd::once(
                    #[inline(always)]
                    || $body,
                );
                // SAFETY: a `V4` exists only on a processor with these features.
                unsafe { avx512(body) }
            }
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => {
                #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
                fn avx2<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                let body = $crate::simd::once(
                    #[inline(always)]
                    || $body,
                );
                // SAFETY: a `V3` exists only on a processor with these features.
                unsafe { avx2(body) }
            }
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}

/// Makes a closure `FnOnce` itself. Any other is called through a shim, which is not inlined and so not vectorised.
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// A loop that is always written out, so that its arrays stay in registers and its conditions fold away.
macro_rules! unrolled {
    (for $index:ident in [$($value:literal),*] $body:block) => {
        $({
            let $index: usize = $value;
            $body
        })*
    };
}

pub(crate) use unrolled;
pub(crate) use vectorised;

macro_rules! register {
    ($name:ident of $scalar:ty, $raw:ident, $lanes:ident, $splat:ident, $fused:ident, $sum:ident,
     $view:ident, $view_mut:ident,
     $($operator:ident $method:ident $instruction:ident),*) => {
        /// As many numbers as one register holds.
        #[derive(Clone, Copy)]
        pub(crate) struct $name<S: Simd>(S, S::$raw);

        impl<S: Simd> $name<S> {
            pub const LANES: usize = S::$lanes;

            /// Where each register starts in a [`padded`] vector.
            #[inline(always)]
            pub fn starts(_: S, length: usize) -> impl Iterator<Item = usize> {
                (0..length / Self::LANES).map(|index| index * Self::LANES)
            }

            #[inline(always)]
            pub fn splat(simd: S, value: $scalar) -> Self {
                Self(simd, simd.$splat(value))
            }

            #[inline(always)]
            pub fn load(simd: S, values: &[$scalar], at: usize) -> Self {
                Self(simd, S::$view(&values[at..at + Self::LANES]).0[0])
            }

            #[inline(always)]
            pub fn store(self, values: &mut [$scalar], at: usize) {
                S::$view_mut(&mut values[at..at + Self::LANES]).0[0] = self.1;
            }

            #[inline(always)]
            pub fn add_to(self, values: &mut [$scalar], at: usize) {
                (Self::load(self.0, values, at) + self).store(values, at);
            }

            /// `self * factor + term`.
            #[inline(always)]
            pub fn mul_add(self, factor: Self, term: Self) -> Self {
                Self(self.0, self.0.$fused(self.1, factor.1, term.1))
            }

            /// `self * factor + term`, with one factor for all lanes.
            #[inline(always)]
            pub fn scale_add(self, factor: $scalar, term: Self) -> Self {
                self.mul_add(Self::splat(self.0, factor), term)
            }

            #[inline(always)]
            pub fn sum(self) -> $scalar {
                self.0.$sum(self.1)
            }
        }

        impl<S: Simd> Mul<$scalar> for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn mul(self, factor: $scalar) -> Self {
                self * Self::splat(self.0, factor)
            }
        }

        $(impl<S: Simd> $operator for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        })*
    };
}

register!(Doubles of f64, f64s, F64_LANES, splat_f64s, mul_add_e_f64s, reduce_sum_f64s, as_simd_f64s, as_mut_simd_f64s,
    Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
register!(Singles of f32, f32s, F32_LANES, splat_f32s, mul_add_e_f32s, reduce_sum_f32s, as_simd_f32s, as_mut_simd_f32s,
    Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s);

impl<S: Simd> Doubles<S> {
    /// Adds these lanes at `at`, and those of `next` one place further on.
    #[inline(always)]
    pub fn add_with_next(self, next: Self, values: &mut [f64], at: usize) {
        const ALL_BUT_FIRST: [f64; 8] = [0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
        let simd = self.0;
        let values = &mut values[at..at + Self::LANES + 1];
        let turned = Self(simd, simd.rotate_right_f64s(next.1, 1));
        turned.mul_add(Self::load(simd, &ALL_BUT_FIRST, 0), self).add_to(values, 0);
        values[Self::LANES] += bytemuck::cast_slice::<_, f64>(&[turned.1])[0];
    }
}

impl<S: Simd> Singles<S> {
    /// The `values` at the first of the `indices`.
    #[inline(always)]
    pub fn gather(simd: S, values: &[f32], indices: &[u32]) -> Self {
        let mut raw = [simd.splat_f32s(0.0)];
        let lanes: &mut [f32] = bytemuck::cast_slice_mut(&mut raw);
        for lane in 0..Self::LANES {
            lanes[lane] = values[indices[lane] as usize];
        }
        Self(simd, raw[0])
    }

    /// [`Singles::gather`] from sixteen values, which AVX-512 does in one instruction.
    #[inline(always)]
    pub fn permute(simd: S, window: &[f32], indices: &[u32]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V4>() {
            let indices = bytemuck::pod_read_unaligned::<[u32; 16]>(bytemuck::cast_slice(&indices[..16]));
            let window = Self::load(simd, window, 0).1;
            let permuted = avx512.avx512f._mm512_permutexvar_ps(bytemuck::cast(indices), bytemuck::cast(window));
            return Self(simd, bytemuck::cast(permuted));
        }
        Self::gather(simd, window, indices)
    }
}

/// Asks for the memory at this place, which may lie past the end, because it will soon be needed.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(values.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, at);
}

/// The length of a vector over `count` nodes. It ends in zeros, so that a register may be loaded at any node.
pub(crate) fn padded(count: usize) -> usize {
    (count + 16).next_multiple_of(16)
}
