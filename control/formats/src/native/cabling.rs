//! Who has which port.

use std::collections::HashMap;

use twinpath_model::{End, InputError, Port, Switch, SwitchId};

use crate::yaml::At;

pub struct Cabling<'a> {
    switches: &'a [Switch],
    /// What has each port, and on which line.
    taken: HashMap<End, (&'static str, u64)>,
    /// Per switch: every port from 2 to this one is taken.
    searched: Vec<u16>,
}

impl<'a> Cabling<'a> {
    pub fn new(switches: &'a [Switch]) -> Self {
        Self { switches, taken: HashMap::new(), searched: vec![1; switches.len()] }
    }

    /// Notes a port that the file gives.
    pub fn claim(
        &mut self,
        switch: SwitchId,
        port: Option<&At<u16>>,
        user: &'static str,
    ) -> Result<(), InputError> {
        let Some(at) = port else { return Ok(()) };
        let Switch { name, cpu_port, .. } = &self.switches[switch.index()];
        let port = Port(at.value);
        if port == *cpu_port {
            return Err(at.error(format!("port {port} of switch {name:?} is its CPU port")));
        }
        match self.taken.insert(End { switch, port }, (user, at.line)) {
            Some((other, 0)) => {
                Err(at.error(format!("port {port} of switch {name:?} is already used by {other}")))
            }
            Some((other, line)) => Err(at.error(format!(
                "port {port} of switch {name:?} is already used by {other} on line {line}"
            ))),
            None => Ok(()),
        }
    }

    /// The port that was given, or else the lowest free one from `first`, which is 1 or 2.
    pub fn end(
        &mut self,
        switch: SwitchId,
        given: Option<&At<u16>>,
        first: u16,
    ) -> Result<End, InputError> {
        if let Some(port) = given {
            return Ok(End { switch, port: Port(port.value) });
        }
        let Switch { name, cpu_port, .. } = &self.switches[switch.index()];
        let searched = &mut self.searched[switch.index()];
        let end = (first..2)
            .chain((*searched).max(2)..=u16::MAX)
            .map(|port| End { switch, port: Port(port) })
            .find(|end| end.port != *cpu_port && !self.taken.contains_key(end))
            .ok_or_else(|| InputError::new(format!("switch {name:?} has run out of ports")))?;
        *searched = end.port.0.max(*searched);
        self.taken.insert(end, ("a default", 0));
        Ok(end)
    }
}
