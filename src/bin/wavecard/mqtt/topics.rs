//! The names of a site's topics.

use wavecard::Address;

/// Home Assistant publishes `online` there when it has started.
pub(super) const HOME_ASSISTANT_STATUS: &str = "homeassistant/status";

#[derive(Debug, Clone)]
pub(super) struct Topics {
    pub(super) site: String,
}

impl Topics {
    pub(super) fn of_site(&self, leaf: &str) -> String {
        format!("wavecard/{}/{leaf}", self.site)
    }

    pub(super) fn of_module(&self, address: Address, leaf: &str) -> String {
        self.of_site(&format!("{address}/{leaf}"))
    }

    pub(super) fn of_gateway(&self, name: &str) -> String {
        self.of_site(&format!("gateway/{}/state", topic_level(name)))
    }

    /// A module's id in Home Assistant.
    pub(super) fn device(&self, address: Address) -> String {
        format!("wavecard_{}_{address}", self.site)
    }

    pub(super) fn discovery(&self, address: Address) -> String {
        format!("homeassistant/device/{}/config", self.device(address))
    }
}

/// `name` as one level of a topic, with `_` for all but ASCII letters, digits and `-`.
pub(crate) fn topic_level(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
}
