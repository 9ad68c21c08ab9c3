//! Paths through repeaters.

use std::{fmt, ops::Deref};

use bytes::{Buf, Bytes};

use super::{Address, InvalidArgument};

/// Up to three repeaters, first hop first. It dereferences to a slice of their addresses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Route {
    len: u8,
    // Unused slots stay zero, so that the derived comparisons hold.
    slots: [Address; Self::MAX_REPEATERS],
}

impl Route {
    /// The most repeaters that the radio protocol allows.
    pub const MAX_REPEATERS: usize = 3;

    /// The route without repeaters.
    pub const DIRECT: Self = Self { len: 0, slots: [Address::new([0; 6]); Self::MAX_REPEATERS] };

    /// The route through `repeaters`, first hop first.
    ///
    /// # Errors
    ///
    /// If there are more than [`Route::MAX_REPEATERS`].
    pub fn new(repeaters: impl IntoIterator<Item = Address>) -> Result<Self, InvalidArgument> {
        let mut route = Self::DIRECT;
        for repeater in repeaters {
            let slot = route.slots.get_mut(usize::from(route.len)).ok_or_else(|| {
                InvalidArgument::new("too many repeaters: a route holds at most 3")
            })?;
            *slot = repeater;
            route.len += 1;
        }
        Ok(route)
    }

    /// Whether the route has no repeater.
    pub const fn is_direct(&self) -> bool {
        self.len == 0
    }

    /// The same repeaters, travelled the other way.
    #[must_use]
    pub fn reversed(mut self) -> Self {
        self.slots[..usize::from(self.len)].reverse();
        self
    }

    /// The longest payload that fits on this route: 152 bytes direct, then 144, 138 and 132.
    pub const fn max_payload(&self) -> usize {
        match self.len as usize {
            0 => 152,
            repeaters => 152 - (2 + Address::LEN * repeaters),
        }
    }

    /// Checks that `payload` fits on this route.
    ///
    /// # Errors
    ///
    /// If it is longer than [`Route::max_payload`].
    pub fn check_payload(&self, payload: &[u8]) -> Result<(), InvalidArgument> {
        let (len, max) = (payload.len(), self.max_payload());
        if len <= max {
            return Ok(());
        }
        let path = match self.len {
            0 => String::new(),
            1 => " through 1 repeater".to_owned(),
            repeaters => format!(" through {repeaters} repeaters"),
        };
        Err(InvalidArgument::new(format!(
            "the payload of {len} bytes is too long: the limit is {max} bytes{path}"
        )))
    }
}

impl Default for Route {
    fn default() -> Self {
        Self::DIRECT
    }
}

impl Deref for Route {
    type Target = [Address];

    fn deref(&self) -> &[Address] {
        &self.slots[..usize::from(self.len)]
    }
}

/// The repeaters joined by `>`; nothing for the direct route.
impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.iter().map(Address::to_string).collect::<Vec<_>>().join(">"))
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// A module and the way to it. An [`Address`] converts into a direct target.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Target {
    address: Address,
    #[cfg_attr(feature = "serde", serde(default, rename = "via"))]
    route: Route,
}

impl Target {
    /// The module at `address`, reached by `route`.
    pub const fn new(address: Address, route: Route) -> Self {
        Self { address, route }
    }

    /// The module's address.
    pub const fn address(&self) -> Address {
        self.address
    }

    /// The repeaters on the way.
    pub const fn route(&self) -> Route {
        self.route
    }
}

impl Address {
    /// This module as reached through `repeaters`, first hop first.
    ///
    /// # Errors
    ///
    /// If there are more than [`Route::MAX_REPEATERS`].
    pub fn via(
        self,
        repeaters: impl IntoIterator<Item = Address>,
    ) -> Result<Target, InvalidArgument> {
        Ok(Target::new(self, Route::new(repeaters)?))
    }
}

impl From<Address> for Target {
    fn from(address: Address) -> Self {
        Self::new(address, Route::DIRECT)
    }
}

impl From<&Address> for Target {
    fn from(address: &Address) -> Self {
        (*address).into()
    }
}

impl From<&Target> for Target {
    fn from(target: &Target) -> Self {
        *target
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.route.is_direct() {
            self.address.fmt(f)
        } else {
            f.pad(&format!("{} via {}", self.address, self.route))
        }
    }
}

/// Takes an address off the front of DATA.
pub(super) fn take_address(data: &mut Bytes) -> Option<Address> {
    let address = Address::new(*data.first_chunk()?);
    data.advance(Address::LEN);
    Some(address)
}

/// Takes a count and that many addresses off the front of DATA.
pub(super) fn take_addresses(data: &mut Bytes) -> Option<Vec<Address>> {
    let count = data.try_get_u8().ok()?;
    (0..count).map(|_| take_address(data)).collect()
}

/// A count and then the addresses, as RELAY_ROUTE and POLLING_ROUTE hold them.
pub(crate) fn address_list(addresses: &[Address]) -> Vec<u8> {
    let bytes = addresses.iter().flat_map(|address| address.to_bytes());
    std::iter::once(addresses.len() as u8).chain(bytes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(repeaters: u8) -> Result<Route, InvalidArgument> {
        Route::new((1..=repeaters).map(|n| Address::new([n; 6])))
    }

    #[test]
    fn each_repeater_shortens_the_payload() {
        for (repeaters, limit) in [(0, 152), (1, 144), (2, 138), (3, 132)] {
            let route = route(repeaters).unwrap();
            assert_eq!(route.check_payload(&vec![0; limit]), Ok(()));
            let refusal = route.check_payload(&vec![0; limit + 1]).unwrap_err();
            assert!(refusal.to_string().contains(&format!("limit is {limit} bytes")));
        }
    }

    #[test]
    fn a_fourth_repeater_is_refused() {
        assert!(route(4).unwrap_err().to_string().contains("at most 3"));
    }

    #[test]
    fn reversing_keeps_the_length() {
        assert_eq!(route(2).unwrap().reversed().to_string(), "020202020202>010101010101");
    }
}
