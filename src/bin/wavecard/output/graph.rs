//! A site's map, in the DOT language of Graphviz.

use std::collections::BTreeSet;

use wavecard::survey::{Finding, Reach};

use super::escape_for_terminal;

/// Draws the gateways, each module with its name, and each link that a route uses with its level.
pub(crate) fn dot(gateways: &[&str], modules: &[(&Finding, Option<&str>)]) -> String {
    let gateway_id =
        |name: &str| format!("gateway{}", gateways.iter().take_while(|it| **it != name).count());
    let mut lines: Vec<String> = [
        "digraph site {",
        "  rankdir=LR;",
        "  node [shape=box, style=rounded, fontname=\"sans-serif\", fontsize=11];",
        "  edge [fontname=\"sans-serif\", fontsize=9, arrowhead=none];",
    ]
    .map(str::to_owned)
    .into();
    for name in gateways {
        lines.push(format!(
            "  {} [label={}, style=bold];",
            gateway_id(name),
            label(["gateway", name])
        ));
    }
    let mut links = BTreeSet::new();
    for &(Finding { address, reach, is_repeater, route, .. }, name) in modules {
        let (remark, colour) = match reach {
            Reach::Ok => (None, "black"),
            Reach::Weak => (Some(reach.to_string()), "darkorange"),
            _ => (Some(reach.to_string()), "red"),
        };
        let (id, name) = (address.to_string(), name.or(is_repeater.then_some("repeater")));
        let text = label([name, Some(&id), remark.as_deref()].into_iter().flatten());
        let shape = if *is_repeater { ", shape=hexagon, style=solid" } else { "" };
        lines.push(format!("  \"{id}\" [label={text}, color={colour}{shape}];"));

        let Some(route) = route else { continue };
        let hearers = route.via.iter().chain([address]).map(|station| format!("\"{station}\""));
        let senders = [gateway_id(&route.gateway)].into_iter().chain(hearers.clone());
        for ((sender, hearer), level) in senders.zip(hearers).zip(&route.levels) {
            if links.insert((sender.clone(), hearer.clone())) {
                let level = level.map_or("?".to_owned(), |level| level.raw().to_string());
                lines.push(format!("  {sender} -> {hearer} [label=\"{level}\"];"));
            }
        }
    }
    lines.join("\n") + "\n}\n"
}

/// A quoted label of these lines. Graphviz would expand a backslash or an HTML entity in them.
fn label<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    let escape = |line| {
        escape_for_terminal(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.into_iter().map(escape).collect::<Vec<_>>().join("\\n"))
}
