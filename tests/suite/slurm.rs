//! The job scripts, under a real Slurm of one node that each test starts on loopback.

use std::fs::{self, Permissions};
use std::net::{IpAddr, TcpListener, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::scaling::{number, rows};
use crate::support::{Finished, Running, Sandbox, binary, case, difference, repository, signal};

const COARSE: &str = "--set=mesh.size=1e-6";
const LONG: &str = "--set=time.end=25ns";

struct Slurm {
    /// The controller and the node. They end before their folder goes.
    daemons: Vec<Running>,
    sandbox: Sandbox,
}

impl Slurm {
    /// Slurm listens on the address of the host's name, and this one asks for no credentials. So where that address is
    /// not loopback, it is not started.
    fn start(launcher: &str) -> Self {
        let sandbox = Sandbox::new();
        let answer = |program: &str, option: &str| {
            Running::start(sandbox.program(program).arg(option)).finish().stdout.trim().to_owned()
        };
        let host = answer("uname", "-n");
        let user = answer("id", "-un");
        let sockets = (host.as_str(), 0).to_socket_addrs().into_iter().flatten();
        let Some(address) = sockets.map(|socket| socket.ip()).find(IpAddr::is_ipv4).filter(IpAddr::is_loopback) else {
            panic!(
                "this Slurm may listen on loopback alone, but the host's name, {host}, has no such address: give it \
                 one in /etc/hosts, or leave these tests out with `make test SKIP=slurm`"
            );
        };
        let free_sockets = [(); 2].map(|()| TcpListener::bind((address, 0)).unwrap());
        let [controller_port, node_port] = free_sockets.map(|socket| socket.local_addr().unwrap().port());
        let state = sandbox.path("slurm").display().to_string();
        let settings = format!(
            "ClusterName=test\nSlurmctldHost=localhost({address})\nSlurmUser={user}\nSlurmdUser={user}
             SlurmctldPort={controller_port}\nSlurmdPort={node_port}\nCommunicationParameters=NoInAddrAny,NoCtldInAddrAny
             AuthType=auth/none\nCredType=cred/none\nProctrackType=proctrack/linuxproc\nTaskPlugin=task/none
             StateSaveLocation={state}\nSlurmdSpoolDir={state}\nTmpFS={state}\nMailProg=/bin/true
             SlurmctldPidFile={state}/controller.pid\nSlurmdPidFile={state}/node.pid
             SlurmdParameters=config_overrides\nSelectType=select/cons_tres\nSelectTypeParameters=CR_CPU
             SchedulerParameters=sched_interval=1,batch_sched_delay=0\nAuthInfo=cred_expire=5\nMessageTimeout=60
             NodeName=node NodeAddr={address} CPUs=4 State=UNKNOWN\nPartitionName=all Nodes=node Default=YES\n"
        );
        sandbox.write("slurm/slurm.conf", settings);
        // The shipped settings, and then the test's own.
        let site = fs::read_to_string(repository("jobscripts/site.sh")).unwrap();
        let program = sandbox.path("sawsim.sh");
        sandbox.write(
            "site.sh",
            format!("{site}\nSAWSIM='{}'\nLAUNCHER=({launcher})\nSTUDY_OPTIONS=()\n", program.display()),
        );
        sandbox.write("sawsim.sh", format!("#!/bin/sh\necho $$ >>processes\nexec '{}' \"$@\"\n", binary()));
        fs::set_permissions(program, Permissions::from_mode(0o755)).unwrap();

        let mut slurm = Self { daemons: Vec::new(), sandbox };
        for (daemon, options) in [("slurmctld", &["-D"][..]), ("slurmd", &["-D", "-N", "node"])] {
            let in_sbin = Path::new("/usr/sbin").join(daemon);
            let program = in_sbin.to_str().filter(|_| in_sbin.exists()).unwrap_or(daemon);
            slurm.daemons.push(Running::start(slurm.command(program).args(options)));
        }
        slurm.wait_until(|slurm| slurm.call("sinfo", &["--noheader", "--format=%T"]).stdout.trim() == "idle");
        slurm
    }

    fn command(&self, program: &str) -> Command {
        let mut command = self.sandbox.program(program);
        command
            .env("SLURM_CONF", self.sandbox.path("slurm/slurm.conf"))
            .env("SAWSIM_SITE", self.sandbox.path("site.sh"));
        command
    }

    fn call(&self, program: &str, arguments: &[&str]) -> Finished {
        Running::start(self.command(program).args(arguments)).finish()
    }

    fn script(&self, name: &str, arguments: &[&str]) -> String {
        self.call(&repository(&format!("jobscripts/{name}")), arguments).succeeds().stdout.trim().into()
    }

    /// Fails if a daemon ends first.
    #[track_caller]
    fn wait_until(&mut self, condition: impl Fn(&Self) -> bool) {
        let mut daemons = std::mem::take(&mut self.daemons);
        let (controller, node) = daemons.split_at_mut(1);
        controller[0].wait_until(|| {
            std::thread::sleep(Duration::from_millis(100));
            condition(self) || node[0].has_ended()
        });
        if node[0].has_ended() {
            panic!("slurmd ended:\n{}", daemons.remove(1).finish().stderr);
        }
        self.daemons = daemons;
    }

    fn queue_is_empty(&self) -> bool {
        self.call("squeue", &["--noheader"]).succeeds().stdout.is_empty()
    }

    fn job(&self, job: &str) -> String {
        self.call("scontrol", &["show", "job", job]).succeeds().stdout
    }

    fn log(&self, job: &str) -> String {
        fs::read_to_string(self.sandbox.path(&format!("slurm-{job}.out"))).unwrap_or_default()
    }

    /// Submits a run, and returns its job as soon as it has begun to step.
    fn begin_run(&mut self, out: &str, end: &str) -> String {
        let job = self.script("run.sh", &["2", &case("gate"), out, COARSE, end]);
        let probes = self.sandbox.path(out).join("probes.csv");
        let log = self.sandbox.path(&format!("slurm-{job}.out"));
        self.daemons[0]
            .wait_until(|| probes.exists() || fs::read_to_string(&log).is_ok_and(|log| log.contains("error: ")));
        job
    }
}

/// A job's processes are no children of the daemons, so they would outlive a test that fails.
impl Drop for Slurm {
    fn drop(&mut self) {
        if !self.daemons.is_empty() {
            self.call("scancel", &["--partition=all", "--full", "--signal=KILL"]);
        }
    }
}

fn is_pending(process: u32, signal: i32) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status")).expect("the rank has ended");
    let mask = status.lines().find_map(|line| line.strip_prefix("ShdPnd:")).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap() >> (signal - 1) & 1 == 1
}

fn a_signalled_run_is_requeued_and_finishes(launcher: &str) -> Slurm {
    let mut slurm = Slurm::start(launcher);
    let job = slurm.begin_run("my run", LONG);
    // One rank is held until the signal has reached it, so that a fast machine cannot finish first.
    let rank: u32 = slurm.sandbox.read("processes").lines().next().unwrap().parse().unwrap();
    signal(rank, libc::SIGSTOP);
    slurm.call("scancel", &["--batch", "--signal=USR1", &job]).succeeds();
    slurm.wait_until(|_| is_pending(rank, libc::SIGUSR1));
    signal(rank, libc::SIGCONT);
    slurm.wait_until(Slurm::queue_is_empty);
    let record = slurm.job(&job);
    let log = slurm.log(&job);
    assert!(record.contains("JobState=COMPLETED") && record.contains("Restarts=1"), "{record}\n{log}");
    assert!(log.contains("SIGUSR1"), "{log}");

    let sandbox = &slurm.sandbox;
    assert_eq!(sandbox.json("my run/summary.json")["ranks"], 2);
    sandbox.sawsim(1, &["run", &case("gate"), "--out=unbroken", COARSE, LONG]).succeeds();
    assert!(difference(&sandbox.path("my run"), &sandbox.path("unbroken")) < 1e-5);
    slurm
}

#[test]
fn under_mpirun_a_run_is_requeued_and_a_written_study_is_submitted() {
    let mut slurm = a_signalled_run_is_requeued_and_finishes("mpirun");
    let arguments = ["scaling", "jobs", &case("gate"), "--ranks=2", "--out=study", COARSE, "--set=time.end=0.2ns"];
    slurm.sandbox.sawsim(1, &arguments).succeeds();
    slurm.call(slurm.sandbox.path("study/submit-study.sh").to_str().unwrap(), &[]).succeeds();
    slurm.wait_until(Slurm::queue_is_empty);
    assert_eq!(rows(&slurm.sandbox, "study/scaling.csv")[0]["ranks"], "2");
}

#[test]
fn under_srun_a_run_is_requeued_and_a_cancelled_one_is_not() {
    let mut slurm = a_signalled_run_is_requeued_and_finishes("srun --mpi=pmix");
    let job = slurm.begin_run("cancelled", "--set=time.end=1ms");
    slurm.call("scancel", &[&job]).succeeds();
    slurm.wait_until(Slurm::queue_is_empty);
    assert!(slurm.job(&job).contains("JobState=CANCELLED"), "{}", slurm.log(&job));
    assert!(slurm.sandbox.list("cancelled").iter().any(|name| name.starts_with("checkpoint")), "{}", slurm.log(&job));
}

#[test]
fn one_process_runs_in_a_batch_script_an_allocation_and_an_interactive_shell() {
    let mut slurm = Slurm::start("srun");
    let run = |out: &str| format!("'{}' '{}' --out={out} --set=time.end=0", binary(), case("actuator"));
    slurm.call("sbatch", &["--ntasks=2", "--wrap", &run("batch")]).succeeds();
    slurm.call("salloc", &["--ntasks=2", "sh", "-c", &run("allocation")]).succeeds();
    // Only the first task has the terminal, which `script` provides. The others' shells find no input, and end.
    slurm.sandbox.write("typed", format!("[ \"$SLURM_PROCID\" != 0 ] || {}\nexit\n", run("shell")));
    slurm
        .call("script", &["--quiet", "--return", "--command", "srun --ntasks=2 --pty bash --norc -i typed", "log"])
        .succeeds();
    slurm.wait_until(Slurm::queue_is_empty);
    for out in ["batch", "allocation", "shell"] {
        assert_eq!(slurm.sandbox.json(&format!("{out}/summary.json"))["ranks"], 1);
    }
}

#[test]
fn the_strong_and_the_weak_study_run_and_are_drawn() {
    let mut slurm = Slurm::start("srun --mpi=pmix");
    for kind in ["strong", "weak"] {
        slurm.script(&format!("{kind}.sh"), &["1,2", &case("gate"), kind, COARSE, "--set=time.end=0.2ns"]);
    }
    slurm.wait_until(Slurm::queue_is_empty);
    for (kind, growth) in [("strong", 1.0), ("weak", 2.0)] {
        let rows = rows(&slurm.sandbox, &format!("{kind}/scaling.csv"));
        assert_eq!([number(&rows[0], "ranks"), number(&rows[1], "ranks")], [1.0, 2.0]);
        assert!((number(&rows[1], "nodes") / number(&rows[0], "nodes") / growth - 1.0).abs() < 0.15);
    }
}
