//! Swept paths with wildcards, such as `"load.trace" = "data/*.log"`.

use glob::{MatchOptions, Pattern};
use std::path::Path;
use toml::Value;

/// As in a shell, a wildcard passes over hidden files.
const OPTIONS: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// Whether `path` has wildcards, and is not itself the name of a file.
pub fn is_glob(path: &Path) -> bool {
    path.to_string_lossy().contains(['*', '?', '[']) && !path.exists()
}

/// The swept `values` of `key`, with each glob replaced by the paths that it matches. Paths start
/// with `folder`, whose own name is no glob.
pub(super) fn expand(key: &str, values: Vec<Value>, folder: &Path) -> Result<Vec<Value>, String> {
    let mut expanded = Vec::new();
    for value in values {
        let trace = match key.rsplit('.').next() {
            Some("trace") => value.as_str(),
            Some("load") => value.get("trace").and_then(Value::as_str),
            _ => None,
        };
        let Some(glob) = trace.map(Path::new).filter(|path| is_glob(path)) else {
            expanded.push(value);
            continue;
        };
        for path in
            matches(glob, folder).map_err(|cause| format!("`{}` {cause}", glob.display()))?
        {
            let mut found = value.clone();
            match found.get_mut("trace") {
                Some(trace) => *trace = path.into(),
                None => found = path.into(),
            }
            if !expanded.contains(&found) {
                expanded.push(found);
            }
        }
    }
    Ok(expanded)
}

/// One or more paths, in order of name.
fn matches(glob: &Path, folder: &Path) -> Result<Vec<String>, String> {
    let pattern = match glob.strip_prefix(folder) {
        Ok(rest) => Path::new(&Pattern::escape(&folder.to_string_lossy())).join(rest),
        Err(_) => glob.to_owned(),
    };
    let found = glob::glob_with(&pattern.to_string_lossy(), OPTIONS)
        .map_err(|error| format!("is no file, and no valid glob: {}", error.msg))?;
    let mut paths = Vec::new();
    for path in found {
        let path = path.map_err(|error| format!("cannot be searched: {error}"))?;
        let text = path
            .to_str()
            .ok_or_else(|| format!("matches {}, which is not UTF-8; rename it", path.display()))?;
        paths.push(text.to_owned());
    }
    if paths.is_empty() {
        return Err(
            "matches no file; a path is relative to the experiment file, or in --set to \
             the working directory"
                .to_owned(),
        );
    }
    paths.sort();
    Ok(paths)
}
