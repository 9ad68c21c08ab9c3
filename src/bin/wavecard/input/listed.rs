//! One target of a list.

use wavecard::Target;
use wavecard::campaign::Assignment;

#[derive(Debug, Clone)]
pub(crate) struct Listed {
    pub(crate) line: usize,
    pub(crate) target: Target,
    pub(crate) name: Option<Box<str>>,
    pub(crate) gateway: Option<Box<str>>,
    /// Its cell in the `tank` column, as it stands.
    pub(crate) tank: Option<Box<str>>,
}

impl Listed {
    pub(crate) fn new(target: Target, name: Option<&str>) -> Self {
        Self { line: 0, target, name: name.map(Box::from), gateway: None, tank: None }
    }

    pub(crate) fn assignment(&self) -> Assignment {
        match &self.gateway {
            Some(gateway) => Assignment::pinned(self.target, &**gateway),
            None => self.target.into(),
        }
    }
}
