//! The bindings are committed, which spares every build the generator. This test keeps them fresh,
//! with protox in the place of protoc.

use std::{fs, path::Path};

use prost::Message;

const FILES: [&str; 5] = [
    "p4/v1/p4runtime.proto",
    "stratum/bf.proto",
    "twinpath/v1/control.proto",
    "etcd/kv.proto",
    "etcd/lease.proto",
];
const GRPC_ONLY: &str = "#[cfg(feature = \"grpc\")]";

#[test]
fn the_bindings_are_those_of_the_proto_files() {
    let (root, fresh) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let descriptors = protox::compile(FILES, [root]).unwrap();
    let mut bare = descriptors.clone();
    bare.file.iter_mut().for_each(|file| file.source_code_info = None);
    fs::write(fresh.path().join("descriptors.bin"), bare.encode_to_vec()).unwrap();
    tonic_prost_build::configure()
        .btree_map(".")
        .message_attribute(".twinpath", "#[derive(serde::Serialize)]")
        .client_mod_attribute(".", GRPC_ONLY)
        .server_mod_attribute(".", GRPC_ONLY)
        .include_file("bindings.rs")
        .out_dir(fresh.path())
        .compile_fds(descriptors)
        .unwrap();

    for file in fs::read_dir(&fresh).unwrap().map(Result::unwrap) {
        let committed = root.join("src/generated").join(file.file_name());
        if std::env::var_os("TWINPATH_GENERATE").is_some() {
            fs::copy(file.path(), &committed).unwrap();
        }
        assert!(
            fs::read(&committed).ok() == fs::read(file.path()).ok(),
            "{} is stale: run TWINPATH_GENERATE=1 cargo test -p twinpath-proto",
            committed.display()
        );
    }
}
