//! A survey's line for each module, and its CSV, which is a target list.

use wavecard::modules::Kind;
use wavecard::survey::{Finding, Reach};

use super::Found;
use crate::commands::campaign::NameColumn;
use crate::failure::Outcome;
use crate::input::Listed;
use crate::output::table::{Cell, Line, Rank, Table};
use crate::output::{Format, say};

const COLUMNS: [&str; 12] = [
    "address", "status", "name", "type", "gateway", "via", "rssi", "trials", "answered",
    "repeater", "tank", "error",
];

pub(super) struct Rows {
    table: Table<{ COLUMNS.len() }>,
    names: NameColumn,
    is_list: bool,
    has_several_ports: bool,
}

impl Rows {
    pub(super) fn start(format: Format, list: &[Listed], has_several_ports: bool) -> Outcome<Self> {
        let (table, names) = (Table::start(format, COLUMNS)?, NameColumn::new(list));
        Ok(Self { table, names, is_list: format == Format::Csv, has_several_ports })
    }

    /// Writes a finding, unless the output is a CSV target list. That is written at the end, to
    /// keep the order of the input list.
    pub(super) fn add(&mut self, found: &Found) -> Outcome {
        if self.is_list { Ok(()) } else { self.write(found) }
    }

    pub(super) fn finish(mut self, all: &[Found]) -> Outcome {
        if self.is_list {
            let mut targets = all.iter().filter(|found| is_to_be_read(&found.finding));
            targets.try_for_each(|found| self.write(found))?;
        }
        self.table.finish()
    }

    fn write(&mut self, found: &Found) -> Outcome {
        let Finding { address, reach, module_type, route, is_repeater, error, .. } = &found.finding;
        let route = route.as_ref();
        let (mut gateway, mut via) = (route.map(|it| &*it.gateway), route.map(|it| it.via));
        if self.is_list {
            // A silent module may come back, so keep the gateway and route that the user gave for
            // it.
            if let (None, Some(listed)) = (route, found.listed) {
                (gateway, via) = (listed.gateway.as_deref(), Some(listed.target.route()));
            }
            gateway = gateway.filter(|_| self.has_several_ports);
        }
        let cells = [
            Cell::address(*address),
            Cell::shown(Some(reach)),
            Cell::text(found.name()),
            Cell::shown(*module_type),
            Cell::text(gateway),
            Cell::Addresses(via.map(|via| via.to_vec())),
            Cell::plain(route.map(|route| route.weakest.raw())),
            Cell::plain(route.map(|route| route.trials)),
            Cell::plain(route.map(|route| route.answered)),
            Cell::plain(is_repeater),
            Cell::text(found.listed.and_then(|listed| listed.tank.as_deref())),
            Cell::shown(error.as_ref()),
        ];
        self.table.row(cells, || {
            let kind = module_type.map(|it| it.to_string()).unwrap_or_default();
            let way = route.map(|route| {
                let from = if self.has_several_ports {
                    format!("from {} ", route.gateway)
                } else {
                    String::new()
                };
                let via = if route.via.is_direct() {
                    "direct".to_owned()
                } else {
                    format!("via {}", route.via)
                };
                let (level, answered, trials) = (route.weakest.raw(), route.answered, route.trials);
                format!("level {level:2}  {answered} of {trials} answered  {from}{via}")
            });
            let way = way.or(error.as_ref().map(ToString::to_string)).unwrap_or_default();
            Line {
                rank: if *reach == Reach::Ok { Rank::Ordinary } else { Rank::Urgent },
                place: found.place().0,
                text: format!(
                    "{address}  {}{reach:8}  {kind:17}  {way}",
                    self.names.cell(found.name())
                ),
            }
        })
    }
}

/// Whether the module belongs in the target list. A meter that also relays does. An unlisted module
/// of a type that `read` does not support is left out, with a note.
fn is_to_be_read(finding: &Finding) -> bool {
    match finding.module_type {
        Some(module_type) if Kind::of(module_type).is_some() => true,
        Some(module_type) if !finding.is_listed && !finding.is_repeater => {
            say(format_args!("note: {} ({module_type}) is left out of the list", finding.address));
            false
        }
        _ => !finding.is_repeater,
    }
}
