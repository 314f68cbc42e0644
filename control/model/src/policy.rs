//! Which packets take which of their paths.

use std::{fmt, ops::RangeInclusive, str::FromStr};

use ipnet::IpNet;

use crate::{InputError, Routing, units::serde_as_text, words::keywords};

keywords! {
    /// Which of its paths a packet takes. The order is that of `choice_t` in the pipeline.
    Choice { #[default] Shortest, A, B, Both, Balanced }
    /// Who supplies paths a and b.
    Paths { #[default] Tags, OnDemand, Discovered }
}

impl Choice {
    pub fn takes_a_or_b(self) -> bool {
        matches!(self, Self::A | Self::B | Self::Both)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    pub matches: Match,
    pub choice: Choice,
    pub paths: Paths,
}

impl Policy {
    pub fn new(matches: Match, choice: Choice, paths: Paths) -> Self {
        Self { matches, choice, paths }
    }

    /// Refuses a policy that can never match, or whose paths the scheme cannot supply.
    pub fn check(&self, routing: &Routing, line: u64) -> Result<(), InputError> {
        let Match { src, dst, protocol, dscp, .. } = self.matches;
        if src.zip(dst).is_some_and(|(src, dst)| src.addr().is_ipv6() != dst.addr().is_ipv6()) {
            let message = "a policy's `src` and `dst` are of different families";
            return Err(InputError::at(line, message).help("write one policy for each"));
        }
        if let Some(dscp) = dscp.filter(|&dscp| dscp > 63) {
            return Err(InputError::at(line, format!("dscp must be from 0 to 63, not {dscp}")));
        }
        if let Some(protocol) = protocol.filter(|p| !p.has_ports() && self.matches.has_ports()) {
            return Err(InputError::at(line, format!("protocol {protocol} has no ports to match")));
        }
        if self.choice == Choice::Balanced && self.paths != Paths::Tags {
            return Err(InputError::at(line, "`use: balanced` takes the paths of tags")
                .help("leave out `paths`"));
        }
        if self.choice == Choice::Balanced && !routing.can_balance() {
            let message = format!(
                "scheme {} has no tags for `use: balanced` to choose from",
                routing.scheme_name()
            );
            return Err(
                InputError::at(line, message).help("use scheme spdp, dmrt, mrt, anhor or anhor-sp")
            );
        }
        if self.choice.takes_a_or_b() && self.paths == Paths::Tags && !routing.has_pairs() {
            let scheme = routing.scheme_name();
            let message = format!(
                "scheme {scheme} has no tagged paths a and b, which `use: {}` needs",
                self.choice
            );
            return Err(InputError::at(line, message).help(
                "use scheme spdp, dmrt or mrt, or `paths: on-demand` or `paths: discovered`",
            ));
        }
        Ok(())
    }
}

/// What is `None` matches every packet.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    pub src: Option<IpNet>,
    pub dst: Option<IpNet>,
    pub protocol: Option<Protocol>,
    pub src_port: Option<Ports>,
    pub dst_port: Option<Ports>,
    pub dscp: Option<u8>,
}

impl Match {
    pub fn has_ports(&self) -> bool {
        self.src_port.is_some() || self.dst_port.is_some()
    }
}

/// One or more ports of TCP, UDP or SCTP.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ports(Vec<RangeInclusive<u16>>);

impl Ports {
    /// The ports that are in any of the ranges, if there are some.
    pub fn new(ranges: impl IntoIterator<Item = RangeInclusive<u16>>) -> Option<Self> {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| *range.start());
        ranges.dedup_by(|next, kept| {
            let touches = *next.start() <= kept.end().saturating_add(1);
            if touches {
                *kept = *kept.start()..=*kept.end().max(next.end());
            }
            touches
        });
        (!ranges.is_empty()).then_some(Self(ranges))
    }

    /// In rising order, with gaps between them.
    pub fn ranges(&self) -> &[RangeInclusive<u16>] {
        &self.0
    }

    pub fn contains(&self, port: u16) -> bool {
        self.0.iter().any(|range| range.contains(&port))
    }
}

impl From<u16> for Ports {
    fn from(port: u16) -> Self {
        Self(vec![port..=port])
    }
}

/// An IP protocol number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Protocol(pub u8);

impl Protocol {
    /// In a policy, this stands for ICMPv6 too.
    pub const ICMP: Self = Self(1);
    pub const UDP: Self = Self(17);
    pub const ICMPV6: Self = Self(58);
    pub const WITH_PORTS: [Self; 3] = [Self(6), Self::UDP, Self(132)];
    const NAMES: [(&str, u8); 4] = [("icmp", 1), ("tcp", 6), ("udp", 17), ("sctp", 132)];

    pub fn has_ports(self) -> bool {
        Self::WITH_PORTS.contains(&self)
    }
}

impl FromStr for Protocol {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let number = named.map(|&(_, number)| number).or_else(|| text.parse().ok());
        number.map(Self).ok_or_else(|| {
            format!("unknown protocol {text:?}: write icmp, tcp, udp, sctp or a number up to 255")
        })
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMES.iter().find(|(_, number)| *number == self.0) {
            Some((name, _)) => f.write_str(name),
            None => self.0.fmt(f),
        }
    }
}

serde_as_text!(Protocol);
