//! What the controller needs of a pipeline: its tables and actions, by name.

use strum::{EnumCount, VariantArray};

macro_rules! named {
    ($(#[$doc:meta])* $kind:ident { $($variant:ident $name:literal [$($field:ident: $bits:literal),*],)* }) => {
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
        }
    };
}

named! {
    /// In the order of writing: an entry refers only to tables before its own. `Side` closes
    /// the routing tables, so a switch takes no packet and echoes no probe until it can forward.
    Table {
        Identity "port.identity" [valid: 1],
        Group "multicast group" [id: 16],
        NextHop "route.next_hop" [list: 16, dead_ports: 64],
        Window "exit.window" [first_switch: 16],
        Hop "pinned.hop" [port: 16],
        Request "classify.request" [selector: 8],
        Round "discovery.round" [valid: 1],
        Rule "route.rule" [destination: 16, epoch: 8, tag: 15],
        Tagged "edge.tagged" [destination: 16, epoch: 8, choice: 2],
        Current "locate.current" [destination: 16],
        Prefix "locate.prefix" [address: 32],
        Policy "classify.policy" [src: 32, dst: 32, protocol: 8, dscp: 6, has_ports: 1, src_port: 16, dst_port: 16],
        Side "port.side" [port: 16],
        PathId "pinned.path_id" [destination: 16, id: 32],
        Stamp "rewrite.stamp" [destination: 16, path_b: 1, port: 16, pair: 8],
        Pinned "edge.pinned" [destination: 16, choice: 2, pair: 8],
    }
}

impl Table {
    pub fn is_on_demand(self) -> bool {
        self > Self::Side
    }
}

named! {
    /// `Replicate` stands for a multicast group; its parameters are its replicas.
    Action {
        Replicate "replicate" [],
        Identify "port.identify" [number: 16, cpu_port: 16, incarnation: 16, tag_in_dscp: 1, punt_budget: 16],
        HostPort "port.host_port" [],
        FabricPort "port.fabric_port" [index: 8, port_bit: 64],
        TakePart "discovery.take_part" [round: 16, group: 16],
        Remote "locate.remote" [destination: 16],
        Local "locate.local" [port: 16, mac: 48],
        SetEpoch "locate.set_epoch" [epoch: 8],
        Choose "classify.choose" [choice: 2, pair: 8],
        Pin "edge.pin" [port: 16],
        PinBoth "edge.pin_both" [group: 16],
        Decline "edge.decline" [],
        PushTag "edge.push_tag" [tag: 15, hashed_bits: 15],
        PushBoth "edge.push_both" [tag_a: 15, tag_b: 15, group: 16],
        Swap "pinned.swap" [id: 32, port: 16],
        Watch "pinned.watch" [port_bit: 64],
        UseList "route.use_list" [first_port: 16, id: 16],
        Forward "route.forward" [port: 16],
        Repair "route.repair" [port: 16, tag: 15],
        UseSlots "exit.use_slots" [base: 32, mask: 24],
        PushPathId "rewrite.push_path_id" [id: 32],
        PushSourceRoute "rewrite.push_source_route" [
            length: 8, hops0: 32, hops1: 32, hops2: 32, hops3: 32, hops4: 32, hops5: 32, hops6: 32, hops7: 32, hops8: 32
        ],
    }
}
