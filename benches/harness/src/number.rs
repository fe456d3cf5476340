//! Numbers as the manual and the command line write them.

/// A measured value to about three significant digits: `0.93`, `4.91`, `66.0`, `1204`.
pub fn figure(value: f64) -> String {
    let decimals = match value.abs() {
        99.95.. => 0,
        9.995.. => 1,
        _ => 2,
    };
    format!("{value:.decimals$}")
}

/// A round count in words, such as `10 thousand`; any other in digits.
pub fn count(n: usize) -> String {
    match (n / 1_000_000, n / 1_000 % 1_000, n % 1_000) {
        (millions @ 1.., 0, 0) => format!("{millions} million"),
        (0, thousands @ 1.., 0) => format!("{thousands} thousand"),
        _ => n.to_string(),
    }
}

/// Reads a count above zero such as `500`, `10k` or `4M`.
pub fn parse_count(text: &str) -> Result<usize, String> {
    let (digits, unit) = if let Some(digits) = text.strip_suffix(['k', 'K']) {
        (digits, 1_000)
    } else if let Some(digits) = text.strip_suffix(['m', 'M']) {
        (digits, 1_000_000)
    } else {
        (text, 1)
    };
    let n = digits
        .parse::<usize>()
        .ok()
        .and_then(|n| n.checked_mul(unit));
    n.filter(|&n| n > 0)
        .ok_or_else(|| "expected a count above zero, such as 500, 10k or 4M".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_three_digits() {
        let figures = [0.934, 4.906, 9.999, 66.04, 99.99, 1204.4].map(figure);
        assert_eq!(figures, ["0.93", "4.91", "10.0", "66.0", "100", "1204"]);
    }

    #[test]
    fn counts_are_read_and_written() {
        let counts = ["500", "10k", "1500k", "4M"].map(|text| count(parse_count(text).unwrap()));
        assert_eq!(counts, ["500", "10 thousand", "1500000", "4 million"]);
        for bad in ["", "0", "k", "-1", "1.5M", "99999999999999999M"] {
            assert!(parse_count(bad).is_err(), "{bad}");
        }
    }
}
