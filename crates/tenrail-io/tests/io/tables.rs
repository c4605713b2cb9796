//! Tables as people save them.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_core::model::{Labels, Targets};
use tenrail_io::{Destination, Source};

use crate::assert_says;

fn open(bytes: impl AsRef<[u8]>) -> tenrail_io::Result<Source> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Source::open(&file)
}

/// The shape and the values as text, so that NaN compares equal, and then the notes.
fn read(bytes: impl AsRef<[u8]>) -> (String, String) {
    let attempt = open(bytes).and_then(|source| {
        let notes = source.notes().join("\n");
        let x = source.read_array::<f64>()?.into_tensor().unwrap();
        Ok((format!("{:?} {:?}", x.shape(), x.as_slice()), notes))
    });
    attempt.unwrap_or_else(|error| (error.to_string(), String::new()))
}

#[test]
fn every_spelling_gives_the_clean_table() {
    let clean = "[2, 3] [1.5, -2000.0, NaN, 0.25, 1234.5, 7.0]";
    for text in [
        "1.5,-2000,\n0.25,1234.5,7",
        "a,b,c\r\r\n1.5, -2e3, NA\r\r\n.25, +1234.5, 7.\r\r\n\u{1a}",
        "a;b;c\r1,5;-2.000;\r0,25;1.234,5;7\r",
        "sep=|\n1.5|-2000|null\n25%|1 234.5|7\n",
        "Results, by hand\n\n# a comment\nx\ty\tz\nm\ts\tkg\n1,5\t−2000\t#N/A\n\n% more\n0,25\t1234,5\t7\n",
        "  first  second third\n  1.5  -2.0D+03  NaN\n  0.25 \t 1234.5  7  \n",
        "Title,,\n,,\n\"a\nb\",\"c, \"\"d\"\"\",e\n$1.50,\"(2,000.00)\",n/a\n,,\n0.25,\"1,234.50\",7\n,,\n",
        ",a,b,c,\n0,1.5,-2000,,\n1,0.25,1234.5,7,\nSource: a survey\n",
        "\"a\" \"b\" \"c\"\n\"1\" 1.5 -2000 NA\n\"2\" 0.25 1234.5 7\n",
        "day,a,b,c\n2024-01-31,1.5,-2000,?\nday,a,b,c\n2024-02-01,0.25,1234.5,7\n",
        "a,b,c\n\"1,5\",-2000,\n\"0,25\",\"1234,5\",7\n",
        "day\ta\tb\tc\n2 Jan 2024\t１．５\t2000-\t\n3 Jan 2024\t0.25\t1234.5\t7\nTotal\t1.75\t-765.5\t7\n",
    ] {
        assert_eq!(read(text).0, clean, "{text:?}");
    }
    let text = "Größe;b;c\n1,5;-2000;\n0,25;1234,5;7\n";
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{text}");
        let encodings: [Vec<u8>; 4] = [
            text.clone().into_bytes(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        ];
        encodings.iter().for_each(|bytes| assert_eq!(read(bytes), (clean.into(), String::new())));
    }
    assert_eq!(read(text.chars().map(|letter| letter as u8).collect::<Vec<_>>()).0, clean);
}

#[test]
fn a_likely_reading_leaves_a_note_that_names_the_line() {
    for (text, values, note) in [
        ("x\n1,5\n2,25\n", "[2] [1.5, 2.25]", "line 2: \"1,5\" is read as one number"),
        ("1,5\n2\n", "[2] [1.5, 2.0]", "line 1: \"1,5\" is read as one number"),
        ("1,5\n2,25\n", "[2, 2] [1.0, 5.0, 2.0, 25.0]", "line 1: \"1,5\" is read as two"),
        ("0,1,2\n3,4,5\n", "[2, 3] [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]", "line 1 counts from 0"),
        ("0,1,2\n3.0,4.0,5.0\n", "[3] [3.0, 4.0, 5.0]", "taken for the header"),
        ("0,1,2\n40,9,5\n", "[3] [40.0, 9.0, 5.0]", "taken for the header"),
        ("0\n1\n0\n", "[3] [0.0, 1.0, 0.0]", "taken for data"),
        ("0\n5\n3\n", "[3] [0.0, 5.0, 3.0]", "taken for data"),
        ("a b\n1 5 6\n2 7 8\n", "[2, 3] [1.0, 5.0, 6.0, 2.0, 7.0, 8.0]", "leaves out an index"),
        ("id,x\nA,1\nB,2\n", "[2] [1.0, 2.0]", "column 1 (id)"),
        ("nm,400,410\n1,2,3\n", "[3] [1.0, 2.0, 3.0]", "line 1 has both text and numbers"),
        ("1\n\n2\n", "[2] [1.0, 2.0]", "line 2 is empty"),
        ("1.234;5\n6;7\n", "[2, 2] [1.234, 5.0, 6.0, 7.0]", "line 1: \"1.234\""),
    ] {
        let (found, notes) = read(text);
        assert_eq!(found, values, "{text:?}");
        assert_says(notes, note);
    }
    assert_eq!(read("     x\n0  1.5\n1  2.5\n"), ("[2] [1.5, 2.5]".into(), String::new()));
    assert_eq!(read("sep=;\n1,5\n2,25\n"), ("[2] [1.5, 2.25]".into(), String::new()));
}

#[test]
fn what_cannot_be_told_is_an_error_that_names_the_line() {
    for (text, words) in [
        ("1,2,3\n4,5\n6,7,8\n", "line 2 has 2 cells"),
        ("1.5,2\n3,4,5\n6,7,8\n", "line 1 has 2 cells"),
        ("1,2,3\n4,5,6\n7,8,9,10\n1,1,1\n", "line 3 has 4 cells"),
        ("a,b\n1,2\n3,4x\n5,6\n7,8\n9,9\n", "line 3, column 2 (b): \"4x\" is no number"),
        ("a,b\n1.5,2.5\n3.5,oops\n", "line 3, column 2 (b)"),
        ("1.2.3,4,5\n6,7,8\n9,1,2\n", "line 1, column 1"),
        ("1.5;2\n3,5;4\n", "line 2, column 1: \"3,5\" has another decimal mark"),
        ("1,234\t5\n6\t7\n", "line 1: \"1,234\" may have a decimal comma"),
        ("1.5,2\n\"3,4\n", "line 2: a quotation mark"),
        ("1.5,2\nsecond part\n3.5,4\n", "line 2: \"second part\""),
        ("1.5,,2\n,,\n3.5,4,5\n", "line 2 is empty"),
        ("a,b\nabout 1.5,2\n3,4\n5,6\n", "line 2, column 1 (a)"),
        ("x\n#DIV/0!\n3\n5\n", "line 2, column 1 (x)"),
        ("# only a comment\n", "no rows"),
        ("a,b,c\n", "is no number"),
    ] {
        assert_says(read(text).0, words);
    }
}

#[test]
fn labels_are_text_or_whole_numbers() {
    let targets = |text: &str, samples| open(text).unwrap().read_targets(samples);
    let names =
        |text, samples| targets(text, samples).unwrap().labels().unwrap().to_text().join("|");
    assert_eq!(names("class\nNew York\nclass 2\nNew York\n", None), "New York|class 2|New York");
    assert_eq!(names("animal\ncat\ndog\n", Some(2)), "cat|dog");
    assert_eq!(names("bird\ncat\ndog\n", Some(3)), "bird|cat|dog");
    assert_eq!(names("other\n1\n2\nother\n2\n1\n", None), "other|1|2|other|2|1");
    assert_eq!(names("0\n1\n0\n", Some(2)), "1|0");
    assert_eq!(names("a,b,a\n", None), "a|b|a");
    assert_eq!(targets("y\n3\n-1\n", None).unwrap(), Labels::from_integers(&[3, -1]).into());
    assert_eq!(targets("y\n3.0\n-1.0\n", None).unwrap(), Targets::from(vec![3.0, -1.0]));
    assert_says(targets("cat\nNA\ndog\n", None).unwrap_err().to_string(), "line 2");
    assert_says(targets("x,y\n1,cat\n2,dog\n", None).unwrap_err().to_string(), "column 2 (y)");
    let latin = open(b"Gr\xf6\xdfe\nH\xf6he\nL\xe4nge\n").unwrap();
    assert_says(latin.notes()[0].clone(), "windows-1252");
    assert_eq!(latin.read_targets(None).unwrap().labels().unwrap().to_text()[1], "Höhe");
}

fn written(name: &str, labels: &Labels) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    Destination::new(folder.path().join(name)).unwrap().write_labels(labels).unwrap();
    fs::read(folder.path().join(name)).unwrap()
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let labels = Labels::from_text(&["=1+1", "@a", "007", "1-2", "MARCH1", "TRUE", "a \"b\", c"]);
    let expected =
        "\"'=1+1\"\n\"'@a\"\n\"'007\"\n\"'1-2\"\n\"'MARCH1\"\n\"'TRUE\"\n\"a \"\"b\"\", c\"\n";
    assert_eq!(String::from_utf8(written("y.csv", &labels)).unwrap(), expected);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn labels_read_back_equal(names in prop::collection::vec("[-=',;\" \t\n#01a.é]{0,4}|label|y|NA|true", 1..6), numbers: Vec<i64>) {
        let integers = Labels::from_integers(&[numbers, vec![0]].concat());
        let small = Labels::from_integers(&integers.to_integers().unwrap().iter().map(|n| n >> 11).collect::<Vec<_>>());
        let text = Labels::from_text(&names);
        for (file, labels) in [("y.csv", &text), ("y.npy", &text), ("y.csv", &integers), ("y.npy", &small)] {
            let found = open(written(file, labels)).and_then(|source| source.read_targets(None));
            prop_assert_eq!(found.map_err(|error| error.to_string()), Ok(labels.into()), "{}", file);
        }
    }
}

#[test]
fn a_number_in_a_name_does_not_make_spaces_the_delimiter() {
    let expected = read("1.5\n2.25\n-3.5\n");
    assert_eq!(read("\tchannel 7\n0\t1.5\n1\t2.25\n2\t-3.5\n"), expected);
}
