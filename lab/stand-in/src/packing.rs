//! How each server wants a chip's binary and its JSON files packed.

use prost::Message;
use twinpath_proto::stratum::BfPipelineConfig;

/// The binary, and the JSON files.
type Parts = (Vec<u8>, Vec<Vec<u8>>);

pub fn unpack_stratum(packed: &[u8]) -> Option<Parts> {
    let config = BfPipelineConfig::decode(packed).ok()?;
    let [profile] = <[_; 1]>::try_from(config.profiles).ok()?;
    let is_named = !config.p4_name.is_empty() && !profile.profile_name.is_empty();
    (is_named && !profile.pipe_scope.is_empty())
        .then(|| (profile.binary, vec![profile.context, config.bfruntime_info]))
}

pub fn unpack_pi(mut packed: &[u8]) -> Option<Parts> {
    let mut next = || {
        let (length, rest) = packed.split_first_chunk()?;
        let (part, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        packed = rest;
        Some(part.to_vec())
    };
    let (name, binary, context) = (next()?, next()?, next()?);
    // The driver always reads the length of a pipeline's name, also past the end of the message.
    (next()?.is_empty() && packed.is_empty() && !name.is_empty()).then(|| (binary, vec![context]))
}
