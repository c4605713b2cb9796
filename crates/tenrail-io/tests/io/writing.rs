use std::fs;

use tenrail_formats::{Folded, Tt};
use tenrail_io::{Destination, Source};

use crate::{assert_says, dense};

#[test]
fn a_failed_or_abandoned_write_leaves_the_older_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.npy");
    fs::write(&path, "older").unwrap();
    let huge = Folded::from(Tt::<f64>::ones(&[10; 15]).unwrap());
    assert_says(
        Destination::new(&path).unwrap().write_network(&huge).unwrap_err().to_string(),
        "memory",
    );
    drop(Destination::new(&path).unwrap());
    assert_eq!(fs::read(&path).unwrap(), b"older");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn an_unwritable_path_is_found_at_once() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("folder")).unwrap();
    for (name, words) in [
        ("no/x.npy", "folder does not exist"),
        ("new/", "folder does not exist"),
        ("folder", "regular file"),
        ("x.h5", "no .h5"),
    ] {
        assert_says(Destination::new(folder.path().join(name)).unwrap_err().to_string(), words);
    }
}

#[test]
fn a_mapped_array_can_be_written_over_its_own_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.npy");
    Destination::new(&path).unwrap().write_array(&[1.0, 2.0, 3.0][..]).unwrap();
    let array = Source::open(&path).unwrap().read_array::<f64>().unwrap();
    Destination::new(&path)
        .unwrap()
        .write_array(array.view().unwrap().slice(0, 1..3).unwrap())
        .unwrap();
    assert_eq!(dense::<f64>(&path).as_slice(), [2.0, 3.0]);
    assert_eq!(array.into_tensor().unwrap().as_slice(), [1.0, 2.0, 3.0]);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [file, link, new] =
        ["file.npy", "link.npy", "new.npy"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&file, "older").unwrap();
    Destination::new(&new).unwrap().write_array(&[1.0][..]).unwrap();
    assert_eq!(mode(&new), mode(&file));

    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    Destination::new(&link).unwrap().write_array(&[1.0][..]).unwrap();
    assert!(link.is_symlink());
    assert_eq!((mode(&file), dense::<f64>(&file).into_vec()), (0o640, vec![1.0]));
}

#[cfg(unix)]
#[test]
fn a_link_to_nothing_a_device_and_an_open_file_are_written_through() {
    use std::io::Read;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::symlink;
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir(at("inner")).unwrap();
    symlink("inner/x.npy", at("near.npy")).unwrap();
    symlink("../near.npy", at("inner/far.npy")).unwrap();
    let destination = Destination::new(at("inner/far.npy")).unwrap();
    assert_eq!(destination.target(), Destination::new(at("./inner/x.npy")).unwrap().target());
    destination.write_array(&[7.0][..]).unwrap();
    assert!(at("near.npy").is_symlink() && at("inner/far.npy").is_symlink());
    assert_eq!(dense::<f64>(&at("inner/x.npy")).into_vec(), [7.0]);

    symlink("loop", at("loop")).unwrap();
    assert_says(Destination::new(at("loop")).unwrap_err().to_string(), "loop");

    fs::write(at("log"), "earlier ").unwrap();
    let log = fs::OpenOptions::new().append(true).open(at("log")).unwrap();
    let (mut reader, writer) = std::io::pipe().unwrap();
    for descriptor in [log.as_raw_fd(), writer.as_raw_fd()] {
        Destination::new(format!("/dev/fd/{descriptor}")).unwrap().write_bytes(b"later").unwrap();
    }
    let mut piped = [0; 5];
    reader.read_exact(&mut piped).unwrap();
    assert_eq!(
        (&piped, fs::read_to_string(at("log")).unwrap().as_str()),
        (b"later", "earlier later")
    );
}

#[test]
fn a_mapped_array_whose_file_shrinks_is_not_copied() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.npy");
    Destination::new(&path).unwrap().write_array(&vec![1.0; 100_000][..]).unwrap();
    let array = Source::open(&path).unwrap().read_array::<f64>().unwrap();
    // Windows refuses to cut a file that is mapped.
    if fs::write(&path, "").is_ok() {
        assert_says(array.into_tensor().unwrap_err().to_string(), "has changed");
    }
}
