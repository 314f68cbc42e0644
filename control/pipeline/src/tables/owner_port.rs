//! Takes the fabric's options off a packet that the rules have led to an owner of a shared prefix.

use twinpath_model::Port;

table! {
    OwnerPort = "rewrite.owner_port";
    key {
        port: Port = 16 DevicePort,
    };
    action Deliver = "rewrite.deliver" {}
}
