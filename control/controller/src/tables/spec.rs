//! What the controller needs of a pipeline: its tables and actions, by name.

use strum::{EnumCount, VariantArray};

/// How a field is matched, or what it holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Plain,
    /// A port by the target's own ID, whose width is the target's too.
    Port,
    Ternary,
    Lpm,
}

macro_rules! kind {
    () => {
        Kind::Plain
    };
    ($kind:ident) => {
        Kind::$kind
    };
}

macro_rules! named {
    ($(#[$doc:meta])* $kind:ident { $($variant:ident $name:literal [$($field:ident: $bits:literal $($field_kind:ident)?),*],)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, EnumCount, VariantArray)]
        pub enum $kind { $($variant),* }

        impl $kind {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// Names and widths.
            pub fn fields(self) -> &'static [(&'static str, u32)] {
                match self { $(Self::$variant => &[$((stringify!($field), $bits)),*]),* }
            }

            pub(crate) fn kinds(self) -> &'static [Kind] {
                match self { $(Self::$variant => &[$(kind!($($field_kind)?)),*]),* }
            }

            pub(crate) fn wanted(self) -> impl Iterator<Item = (&'static str, u32, Kind)> {
                self.fields().iter().zip(self.kinds()).map(|(&(name, bits), &kind)| (name, bits, kind))
            }
        }
    };
}

named! {
    /// In the order of writing: an entry refers only to tables before its own. `Side` closes
    /// the routing tables, so a switch takes no packet and echoes no probe until it can forward.
    Table {
        Identity "port.identity" [valid: 1],
        Group "multicast group" [id: 16],
        NextHop "route.next_hop" [list: 16, dead_ports: 64 Ternary],
        Window "exit.window" [first_switch: 16],
        Hop "pinned.hop" [port: 16],
        Request "classify.request" [selector: 8],
        Round "discovery.round" [valid: 1],
        Rule "route.rule" [destination: 16, epoch: 8, tag: 15 Ternary],
        Tagged "edge.tagged" [destination: 16, epoch: 8, choice: 2],
        Current "locate.current" [destination: 16],
        Prefix "locate.prefix" [address: 32 Lpm],
        Policy "classify.policy" [
            src: 32 Ternary, dst: 32 Ternary, protocol: 8 Ternary, dscp: 6 Ternary,
            has_ports: 1 Ternary, src_port: 16 Ternary, dst_port: 16 Ternary
        ],
        Side "port.side" [port: 16 Port],
        PathId "pinned.path_id" [destination: 16, id: 32],
        Stamp "rewrite.stamp" [destination: 16, path_b: 1, port: 16 Port, pair: 8],
        Pinned "edge.pinned" [destination: 16, choice: 2, pair: 8],
    }
}

impl Table {
    pub fn is_on_demand(self) -> bool {
        self > Self::Side
    }

    /// The actions that the controller gives its entries.
    pub(crate) fn actions(self) -> &'static [Action] {
        use Action::*;
        match self {
            Self::Identity => &[Identify],
            Self::Group => &[Replicate],
            Self::NextHop => &[Forward, Repair],
            Self::Window => &[UseSlots],
            Self::Hop => &[Watch],
            Self::Request | Self::Policy => &[Choose],
            Self::Round => &[TakePart],
            Self::Rule => &[UseList],
            Self::Tagged => &[PushTag, PushBoth],
            Self::Current => &[SetEpoch],
            Self::Prefix => &[Remote, Local],
            Self::Side => &[HostPort, FabricPort],
            Self::PathId => &[Swap],
            Self::Stamp => &[PushPathId, PushSourceRoute],
            Self::Pinned => &[Pin, PinBoth, Decline],
        }
    }
}

named! {
    /// `Replicate` stands for a multicast group; its parameters are its replicas.
    Action {
        Replicate "replicate" [],
        Identify "port.identify" [number: 16, cpu_port: 16 Port, incarnation: 16, tag_in_dscp: 1, punt_budget: 16],
        HostPort "port.host_port" [],
        FabricPort "port.fabric_port" [index: 8, port_bit: 64, name: 16],
        TakePart "discovery.take_part" [round: 16, group: 16],
        Remote "locate.remote" [destination: 16],
        Local "locate.local" [port: 16 Port, mac: 48],
        SetEpoch "locate.set_epoch" [epoch: 8],
        Choose "classify.choose" [choice: 2, pair: 8],
        Pin "edge.pin" [port: 16],
        PinBoth "edge.pin_both" [group: 16],
        Decline "edge.decline" [],
        PushTag "edge.push_tag" [tag: 15, hashed_bits: 15],
        PushBoth "edge.push_both" [tag_a: 15, tag_b: 15, group: 16],
        Swap "pinned.swap" [id: 32, port: 16],
        Watch "pinned.watch" [port_bit: 64, port: 16 Port],
        UseList "route.use_list" [first_port: 16 Port, id: 16],
        Forward "route.forward" [port: 16 Port],
        Repair "route.repair" [port: 16 Port, tag: 15],
        UseSlots "exit.use_slots" [base: 32, mask: 24],
        PushPathId "rewrite.push_path_id" [id: 32],
        PushSourceRoute "rewrite.push_source_route" [
            length: 8, hops0: 32, hops1: 32, hops2: 32, hops3: 32, hops4: 32, hops5: 32, hops6: 32, hops7: 32, hops8: 32
        ],
    }
}
