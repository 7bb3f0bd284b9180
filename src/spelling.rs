//! Help with a misspelt name.

const MOST_NAMES_LISTED: usize = 24;

/// A longer word is no slip of the fingers, and comparing it would take time quadratic in the file.
const LONGEST_WORD: usize = 100;

/// The name that `word` was meant to be or, if none is near, the names to choose from.
pub(crate) fn suggestion(word: &str, names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| name.as_ref().into()).collect();
    let word = word.to_lowercase();
    let similarity = |name: &str| {
        let name = name.to_lowercase();
        if word.len().max(name.len()) > LONGEST_WORD {
            return 0.0;
        }
        let shortened = word.len().min(name.len()) >= 3 && (name.contains(&word) || word.starts_with(&name));
        strsim::normalized_damerau_levenshtein(&word, &name).max(if shortened { 0.6 } else { 0.0 })
    };
    let nearest = names.iter().rev().map(|name| (similarity(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        None => "there is none to choose from".into(),
        Some((similarity, name)) if similarity > 0.5 => format!("did you mean `{name}`?"),
        Some(_) => {
            let listed: Vec<String> = names.iter().take(MOST_NAMES_LISTED).map(|name| format!("`{name}`")).collect();
            format!("choose from {}{}", listed.join(", "), if names.len() > listed.len() { ", ..." } else { "" })
        }
    }
}
