//! JSON, as one document or as a value a line. Routes are found at any depth.

mod fields;

use serde_json::{Deserializer, Value};

use super::contents::Contents;
use super::prefix::{is_like_address, is_network, prefixes};
use super::rank::{Best, Rank};
use super::rows;
use crate::text::{
    Input, InputError, MAX_HEADING_ROWS, MAX_JSON_BYTES, NO_MEMORY, Record, Separator, quoted,
};
use fields::Object;

pub(super) fn read(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    input.split_at(Separator::Nothing)?;
    let top = input.peek(MAX_HEADING_ROWS)?;
    let is_open =
        |row: &Record| serde_json::from_str::<Value>(row.text()).is_err_and(|e| e.is_eof());
    let mut search = Search::default();
    if top.iter().find(|row| !is_remark(row)).is_some_and(is_open) {
        for value in Deserializer::from_str(&document(input)?).into_iter() {
            let value = value.map_err(|error| input.error(error))?;
            search.top(&value).map_err(|cause| input.error(cause))?;
        }
    } else {
        rows::for_each(input, |row| {
            if is_remark(row) {
                return Ok(());
            }
            let value = serde_json::from_str(row.column(0, "an object")?.trim_end_matches(','));
            let value = value.map_err(|error| {
                row.error(error.to_string().replace("line 1 column", "character"))
            })?;
            search.top(&value).map_err(|cause| row.error(cause))
        })?;
    }
    contents.notes.extend(
        search
            .passed_over
            .map(|item| format!("items without a prefix were skipped, such as {item}")),
    );
    contents.updates = search.best.into_routes();
    Ok(())
}

fn is_remark(row: &Record) -> bool {
    row.cell(0).starts_with("//")
}

/// The rest of the file.
fn document(input: &mut Input<'_>) -> Result<String, InputError> {
    let (mut text, mut line) = (String::new(), 1);
    rows::for_each(input, |row| {
        // Blank lines are put back, so that the parser's errors name the right line.
        let skipped = (row.line() - line) as usize;
        if text.len() + skipped + row.text().len() > MAX_JSON_BYTES {
            return Err(row.error("the document is over 256 MiB; write one object a line"));
        }
        (text.try_reserve(skipped + row.text().len())).map_err(|_| row.error(NO_MEMORY))?;
        text.extend(std::iter::repeat_n('\n', skipped));
        line = row.line();
        if !is_remark(row) {
            text += row.text();
        }
        Ok(())
    })?;
    Ok(text)
}

#[derive(Default)]
struct Search {
    best: Best,
    /// How many routes were offered to it.
    found: u64,
    /// The first item that stands among routes and is none.
    passed_over: Option<String>,
}

impl Search {
    fn top(&mut self, value: &Value) -> Result<(), String> {
        // Spamhaus ends its lists with an object of this type.
        if !self.search(value, false)? && value["type"] != "metadata" {
            self.pass_over(value)?;
        }
        Ok(())
    }

    /// Offers the routes in `value`, and says whether there were any. Within a route, addresses are
    /// its details, and only objects with a prefix of their own are further routes.
    fn search(&mut self, value: &Value, is_within: bool) -> Result<bool, String> {
        let before = self.found;
        match value {
            Value::Object(object) => self.object(object, is_within)?,
            Value::Array(items) => self.array(items, is_within)?,
            _ => {}
        }
        Ok(self.found > before)
    }

    fn array(&mut self, items: &[Value], is_within: bool) -> Result<(), String> {
        let (mut has_routes, mut other) = (false, None);
        for item in items {
            if let Some(text) = item
                .as_str()
                .map(str::trim)
                .filter(|text| !is_within && is_like_address(text))
            {
                self.offer(text, &[])?;
                has_routes = true;
            } else if let Some((text, hop)) = as_row(item).filter(|_| !is_within) {
                self.offer(text, &[hop])?;
                has_routes = true;
            } else if self.search(item, is_within)? {
                has_routes |= item
                    .as_object()
                    .is_some_and(|item| fields::destination(item).is_some());
            } else {
                other = other.or(Some(item));
            }
        }
        if let Some(item) = other.filter(|_| has_routes) {
            self.pass_over(item)?;
        }
        Ok(())
    }

    fn object(&mut self, object: &Object, is_within: bool) -> Result<(), String> {
        let destinations = fields::destinations(object);
        let is_route = !destinations.is_empty();
        for text in destinations
            .iter()
            .filter(|text| !is_within || is_network(text))
        {
            self.route(object, text)?;
        }
        // An address with a hop or an extent is a route. Alone, it may be what an envelope is about.
        let other = fields::destination(object).filter(|_| !is_route && !is_within);
        let is_detailed = other.is_some() && fields::has_details(object);
        let before = self.found;
        for (name, value) in object {
            if !is_within && is_network(name) {
                self.keyed(name, value)?;
            } else if !fields::is_hops(name) {
                let lists_routes = fields::is_destinations(name) && !is_within;
                self.search(
                    value,
                    (is_within || is_route || is_detailed) && !lists_routes,
                )?;
            }
        }
        match other {
            Some(text) if is_detailed || self.found == before => self.route(object, &text),
            _ => Ok(()),
        }
    }

    /// The routes in a field whose name is their prefix.
    fn keyed(&mut self, name: &str, value: &Value) -> Result<(), String> {
        match value {
            Value::Object(object) => self.route(object, name),
            Value::Array(items) if items.first().is_some_and(Value::is_object) => items
                .iter()
                .filter_map(Value::as_object)
                .try_for_each(|item| self.route(item, name)),
            _ => self.offer(name, &fields::hop_names(value)),
        }
    }

    fn route(&mut self, object: &Object, destination: &str) -> Result<(), String> {
        let hops = fields::hops(object);
        // In a plain list the later of two routes counts, and in a router's table the first.
        let rank = fields::rank(object).unwrap_or(self.next_rank());
        for prefix in fields::prefixes(object, destination, &hops)? {
            self.best.offer(prefix, rank, &hops)?;
        }
        Ok(())
    }

    fn offer(&mut self, text: &str, hops: &[String]) -> Result<(), String> {
        let rank = self.next_rank();
        for prefix in prefixes(text)? {
            self.best.offer(prefix, rank, hops)?;
        }
        Ok(())
    }

    /// Counts a route, and gives a rank that beats those given before.
    fn next_rank(&mut self) -> Rank {
        self.found += 1;
        Rank {
            is_unchosen: true,
            is_spare: true,
            metric: u64::MAX - self.found,
            ..Rank::default()
        }
    }

    /// Notes an item that is no route, and fails if it has a destination that cannot be read.
    fn pass_over(&mut self, item: &Value) -> Result<(), String> {
        if let Some(text) = item
            .as_object()
            .and_then(|object| fields::named_destinations(object).next())
        {
            prefixes(&text)?;
        }
        self.passed_over
            .get_or_insert_with(|| quoted(&item.to_string()));
        Ok(())
    }
}

/// An array such as `["192.0.2.0/24", "eth0"]`.
fn as_row(item: &Value) -> Option<(&str, String)> {
    let [first, second, ..] = &item.as_array()?[..] else {
        return None;
    };
    let (first, second) = (first.as_str()?, fields::text(second)?);
    (is_network(first) && !second.contains('/')).then_some((first, second))
}
