//! The formats of a trace, by the names that `--format` takes.

use std::fmt::{self, Display};

use clap::ValueEnum;

use crate::text::Separator;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// The whole line is the key
    Lines,
    /// ARC's block traces: a first block and a count of blocks
    Arc,
    /// Commas separate cells, which may be quoted or empty
    Csv,
    /// Like csv, with tabs
    Tsv,
    /// Like csv, with semicolons
    Semicolons,
    /// Like csv, with |
    Pipes,
    /// Like tsv, but several tabs count as one
    Aligned,
    /// Any white space separates cells
    Spaces,
    /// Spaces, tabs, commas and semicolons all separate cells
    Mixed,
}

impl Format {
    pub(crate) fn separator(self) -> Separator {
        match self {
            Self::Lines => Separator::Nothing,
            Self::Csv => Separator::Comma,
            Self::Tsv => Separator::Tab,
            Self::Semicolons => Separator::Semicolon,
            Self::Pipes => Separator::Pipe,
            Self::Aligned => Separator::Tabs,
            Self::Spaces => Separator::Spaces,
            Self::Mixed | Self::Arc => Separator::Mixed,
        }
    }

    /// The format that reads keys from cells with this separator.
    pub(crate) fn of(separator: Separator) -> Self {
        let mut formats = Self::value_variants().iter().copied();
        let format = formats.rfind(|format| format.separator() == separator);
        format.expect("every separator has a format")
    }
}

impl Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.to_possible_value().expect("no format is hidden");
        f.write_str(name.get_name())
    }
}
