//! Makes a codec for each switch from the network file's targets. All that can be wrong with a
//! target's files or ports is found here, before any switch is touched.

mod bmv2;
mod files;
mod ports;
mod tofino;
mod tofino_binary;

use std::{collections::hash_map::Entry, sync::LazyLock};

use rustc_hash::FxHashMap;
use twinpath_model::{InputError, Network, Profile, TargetKind};
use twinpath_proto::parse_p4info;

use crate::codec::{Codec, Needs};

/// The codec for the v1model pipeline that is built in.
pub fn bundled() -> &'static Codec {
    static BUNDLED: LazyLock<Codec> = LazyLock::new(|| {
        codec(&Profile::default()).expect("the bundled pipeline suits the controller")
    });
    &BUNDLED
}

pub fn codecs(network: &Network) -> Result<Vec<Codec>, InputError> {
    let mut by_profile = FxHashMap::default();
    let codecs = network.switches.iter().zip(network.cabled_ports()).map(|(switch, cabled)| {
        let target = network.target_of(switch);
        ports::check(switch, target, &cabled).map_err(|error| target.at_switch(error))?;
        let shared = match (by_profile.entry(target.name), target.name) {
            (Entry::Occupied(known), _) => known.into_mut(),
            (Entry::Vacant(slot), None) => slot.insert(bundled().clone()),
            (Entry::Vacant(slot), Some(name)) => {
                slot.insert(codec(target.profile).map_err(|error| {
                    let message = format!("target {name:?}: {}", error.message);
                    target.at_profile(InputError { message, ..error })
                })?)
            }
        };
        let codec = shared.for_switch(target.renumbered().collect(), network.routing.path_lifetime);
        switch.entries.iter().try_fold(codec, |codec, path| codec.with_entries(path))
    });
    codecs.collect()
}

/// The codec that the switches of a profile share, apart from their ports.
fn codec(profile: &Profile) -> Result<Codec, InputError> {
    let (built_in, port_bits) = match (profile.is_tofino(), profile.translates_ports()) {
        (false, _) => (twinpath_p4::P4INFO, 16),
        (true, false) => (twinpath_p4::TOFINO_P4INFO, 9),
        (true, true) => (twinpath_p4::TOFINO_TRANSLATED_P4INFO, 32),
    };
    let (p4info, source) = match &profile.p4info {
        Some(path) => (files::p4info(path)?, format!("the P4Info {}", path.display())),
        None => (
            parse_p4info(built_in).expect("the built-in P4Infos are well-formed"),
            "the built-in P4Info".into(),
        ),
    };
    let needs = Needs {
        port_bits,
        ages_by_counters: profile.ages_by_counters(),
        punts_on_credit: !profile.is_tofino(),
    };
    let mut codec = Codec::new(p4info.clone(), needs).map_err(|differences| {
        let message = format!("{source} is not what the controller needs: {}", differences.join("; "));
        InputError::new(message).help(
            "recompile this version of twinpath's pipeline for the target, and check `kind` and `translate_ports`",
        )
    })?;
    if !profile.pushes() {
        return Ok(codec);
    }
    // A Stratum that may translate ports does so in the multicast groups of any P4Info that has
    // types, and needs the types for nothing else.
    if profile.kind == TargetKind::Stratum && !profile.translates_ports() {
        codec = codec.without_types();
    }
    let (device_config, differences) = match (&profile.pipeline, profile.is_tofino()) {
        (Some(folder), true) => tofino::pack(folder, profile.kind, &p4info)?,
        (file, _) => bmv2::read(file.as_deref(), &p4info)?,
    };
    if differences.is_empty() {
        return Ok(codec.pushing(device_config));
    }
    let pipeline = profile.pipeline.as_ref().map(|path| path.display().to_string());
    Err(InputError::new(format!(
        "{} does not match {source}: {}",
        pipeline.as_deref().unwrap_or("the built-in pipeline"),
        differences.join("; ")
    ))
    .help("recompile this version of twinpath's pipeline; `p4info` and `pipeline` must come from one run of the compiler"))
}
