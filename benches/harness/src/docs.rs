//! Regenerating figures in the manual.
//!
//! A page marks each generated region with two comments, on lines of their own:
//!
//! ```text
//! <!-- begin lookups -->
//! <!-- end lookups -->
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

/// The path of `file` in the `docs` folder of this checkout, such as `plots/lookups.svg`.
///
/// The variable `NESTMAP_DOCS` names another folder, so that a trial run can write to a copy.
pub fn path(file: &str) -> PathBuf {
    if let Some(folder) = std::env::var_os("NESTMAP_DOCS") {
        return Path::new(&folder).join(file);
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    let root = root.expect("this crate lies two folders below the root");
    root.join("docs").join(file)
}

/// Replaces what stands between the marks of `region` in `page` with `text`.
///
/// Fails, leaving the page alone, unless it has each mark exactly once and in order.
pub fn replace_region(page: &Path, region: &str, text: &str) -> Result {
    let edited = with_region(page, region, text)?;
    fs::write(page, edited).map_err(|error| format!("{}: {error}", page.display()).into())
}

/// Fails if [`replace_region`] would not find its marks: worth knowing before a long run.
pub fn check_region(page: &Path, region: &str) -> Result {
    with_region(page, region, "").map(drop)
}

fn with_region(page: &Path, region: &str, text: &str) -> Result<String> {
    fs::read_to_string(page)
        .map_err(Into::into)
        .and_then(|old| splice(&old, region, text))
        .map_err(|error| format!("{}: {error}", page.display()).into())
}

fn splice(page: &str, region: &str, text: &str) -> Result<String> {
    let [begin, end] = ["begin", "end"].map(|word| format!("<!-- {word} {region} -->"));
    let once = |mark: &str| page.find(mark).filter(|&at| page.rfind(mark) == Some(at));
    match (once(&begin), once(&end)) {
        (Some(from), Some(to)) if from < to => {
            let (before, text, after) = (&page[..from], text.trim(), &page[to..]);
            Ok(format!("{before}{begin}\n\n{text}\n\n{after}"))
        }
        _ => Err(format!("expected one `{begin}` and then one `{end}`").into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_region_changes() {
        let other = "<!-- begin ab -->\nkept\n<!-- end ab -->\n";
        let page = format!("top\n<!-- begin a -->\nold\n<!-- end a -->\n{other}");
        let once = splice(&page, "a", "new\n").unwrap();
        let expected = format!("top\n<!-- begin a -->\n\nnew\n\n<!-- end a -->\n{other}");
        assert_eq!(once, expected);
        assert_eq!(splice(&once, "a", "new\n").unwrap(), expected);
    }

    #[test]
    fn missing_swapped_and_repeated_marks_are_errors() {
        let (begin, end) = ("<!-- begin a -->", "<!-- end a -->");
        for marks in [&[][..], &[begin], &[end, begin], &[begin, end, begin, end]] {
            assert!(splice(&marks.join("\n"), "a", "").is_err(), "{marks:?}");
        }
    }
}
