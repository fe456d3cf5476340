//! JSON: an object a line, an array such as `ip -j route` prints, or an object that holds arrays.

use ipnet::IpNet;
use serde_json::{Deserializer, Map, Value};

use super::columns::{Extent, VALUES};
use super::contents::Contents;
use super::prefix::{self, address};
use super::{list, rows};
use crate::text::{Input, InputError, MAX_HEADING_ROWS, Record, Separator, is_named, quoted};

const MAX_DOCUMENT_BYTES: usize = 256 << 20;

type Object = Map<String, Value>;

/// What the field of the destination may be called, the likeliest first.
#[rustfmt::skip]
const DESTINATIONS: &[&str] = &[
    "prefix", "cidr", "ip prefix", "ipv4 prefix", "ipv6 prefix", "dst", "destination", "network",
    "subnet", "route", "net", "range", "start", "first", "start ip", "ip start", "from", "address",
    "ip",
];

/// Whether the text opens as JSON does, and not with a title such as `[routes]`.
pub(super) fn fits(sample: &[Record]) -> bool {
    let mut lines = sample.iter().map(|row| row.text().trim());
    lines
        .find(|line| !line.starts_with("//"))
        .is_some_and(|first| {
            let inside = first.trim_start_matches(['[', '{', ' ']);
            inside.len() < first.len() && (inside.is_empty() || inside.starts_with('"'))
        })
}

pub(super) fn read(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    input.split_at(Separator::Nothing)?;
    let top = input.peek(MAX_HEADING_ROWS)?;
    let remarks = top.iter().take_while(|row| is_remark(row)).count();
    let is_open =
        |row: &Record| serde_json::from_str::<Value>(row.text()).is_err_and(|e| e.is_eof());
    if top.get(remarks).is_some_and(is_open) {
        return read_document(input, contents);
    }
    rows::for_each(input, |row| {
        if is_remark(row) {
            return Ok(());
        }
        let value = serde_json::from_str(row.column(0, "an object")?);
        let value = value
            .map_err(|error| row.error(error.to_string().replace("line 1 column", "character")))?;
        announce(&value, contents).map_err(|cause| row.error(cause))
    })
}

fn is_remark(row: &Record) -> bool {
    row.cell(0).starts_with("//")
}

/// Reads values that span lines.
fn read_document(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    let (mut text, mut line) = (String::new(), 1);
    rows::for_each(input, |row| {
        // Blank lines are put back, so that the parser's errors name the right line.
        let skipped = (row.line() - line) as usize;
        if text.len() + skipped + row.text().len() > MAX_DOCUMENT_BYTES {
            return Err(row.error("the document is over 256 MiB; write one object a line"));
        }
        text.extend(std::iter::repeat_n('\n', skipped));
        line = row.line();
        if !is_remark(row) {
            text += row.text();
        }
        Ok(())
    })?;
    for value in Deserializer::from_str(&text).into_iter() {
        let value = value.map_err(|error| input.error(error))?;
        announce(&value, contents).map_err(|cause| input.error(cause))?;
    }
    Ok(())
}

/// Announces an object, the objects of an array, or those that an object lists in its fields.
fn announce(value: &Value, contents: &mut Contents) -> Result<(), String> {
    let object = match value {
        Value::Array(items) => return items.iter().try_for_each(|item| announce(item, contents)),
        Value::Object(object) => object,
        Value::String(text) => {
            contents.announce(prefix::prefixes(text)?, None);
            return Ok(());
        }
        other => return Err(format!("expected an object, found {other}")),
    };
    let Some(found) = destination(object) else {
        // Spamhaus ends its lists with such an object.
        if field(object, "type").is_some_and(|kind| kind == "metadata") {
            return Ok(());
        }
        let mut lists = object.values().filter(|value| value.is_array()).peekable();
        if lists.peek().is_none() {
            let object = quoted(&value.to_string());
            return Err(format!("expected a field such as \"prefix\" in {object}"));
        }
        return lists.try_for_each(|list| announce(list, contents));
    };
    let value = VALUES.iter().find_map(|name| field(object, name));
    contents.announce(
        prefixes(object, &found, value.as_deref())?,
        value.as_deref(),
    );
    Ok(())
}

/// The text of a string or a number.
fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

fn field(object: &Object, name: &str) -> Option<String> {
    let mut named = object.iter().filter(|(key, _)| is_named(key, &[name]));
    named.find_map(|(_, value)| text(value))
}

fn destination(object: &Object) -> Option<String> {
    let named = DESTINATIONS.iter().find_map(|name| field(object, name));
    named.or_else(|| {
        let texts = object.values().filter_map(text);
        let mut prefixes = texts.filter(|text| text.contains('/') && prefix::prefix(text).is_ok());
        prefixes.next().filter(|_| prefixes.next().is_none())
    })
}

/// The prefixes of an object whose destination is `found`.
fn prefixes(object: &Object, found: &str, value: Option<&str>) -> Result<Vec<IpNet>, String> {
    if prefix::is_default(found) {
        // As in the text of `ip route`, only IPv6 routes have a preference.
        let has_ipv6_gateway =
            value.is_some_and(|value| address(value).is_ok_and(|hop| hop.is_ipv6()));
        return Ok(vec![prefix::default_route(
            has_ipv6_gateway || object.contains_key("pref"),
        )]);
    }
    let mut extents =
        (object.iter()).filter_map(|(key, value)| Some((key, Extent::named(key)?, value)));
    match (address(found), extents.next()) {
        (Ok(first), Some((key, extent, value))) => {
            let text = text(value).ok_or_else(|| format!("the field {key:?} has no value"))?;
            list::reach(first, extent, &text)
        }
        _ => prefix::prefixes(found),
    }
}
