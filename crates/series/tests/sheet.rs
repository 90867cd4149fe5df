//! Tables that are read by the names of their columns.

use flate2::{Compression, write::GzEncoder};
use loadlab_series::{DateOrder, Decimal, Moment, ReadError, ReadOptions, Sheet, TypedColumn};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use std::io::Write;

/// 2024-02-01 and 2024-02-13.
const DAYS_S: [f64; 2] = [1_706_745_600.0, 1_707_782_400.0];

type Row = (String, Option<Moment>, Option<f64>);

fn rows_of(sheet: &Sheet) -> Result<Vec<Row>, ReadError> {
    assert_eq!(sheet.names(), ["id", "ds", "y"]);
    let mut rows = Vec::new();
    sheet.for_each_row(|row| {
        rows.push((row.text(0)?.into_owned(), row.moment(1)?, row.number(2)?));
        Ok::<_, ReadError>(())
    })?;
    Ok(rows)
}

fn read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Vec<Row>, String> {
    Sheet::read_bytes("t.csv", bytes.as_ref(), options, rows_of).map_err(|error| error.to_string())
}

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    let clean = "id,ds,y\na,2024-02-01,1.5\nb,2024-02-13,\n";
    let mut zipped = GzEncoder::new(Vec::new(), Compression::fast());
    zipped.write_all(clean.as_bytes()).unwrap();
    let texts = [
        clean,
        "My forecasts,,\n,,\nid,ds,y\na,01/02/2024,1.5\n\nb,13/02/2024,n/a\n",
        "sep=;\r\nid;ds;y\r\na;01.02.2024;1,5\r\nb;13.02.2024;None\r\n",
        "\"id\"\t\"ds\"\t\"y\"\n\"a\"\t2/1/24 12:00 AM\t1.5\n\"b\"\t2/13/24\tNA",
        "id,ds,y\na,20240201,\"1,5\"\nid,ds,y\nb,20240213,NaN\n",
    ];
    let wide = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = [
        ("a".to_owned(), Some(Moment::Instant(DAYS_S[0])), Some(1.5)),
        ("b".to_owned(), Some(Moment::Instant(DAYS_S[1])), None),
    ];
    let options = ReadOptions::default();
    let files = texts.map(Vec::from).into_iter();
    for file in files.chain([wide, zipped.finish().unwrap()]) {
        let shown = String::from_utf8_lossy(&file);
        assert_eq!(read(&file, &options).unwrap(), expected, "{shown}");
    }
    let ids = vec![Some("a".to_owned()), Some("b".to_owned())];
    let columns = [
        ("id", TypedColumn::Text(ids)),
        ("ds", TypedColumn::Times(DAYS_S.map(Some).to_vec())),
        ("y", TypedColumn::Numbers(vec![Some(1.5), Some(f64::NAN)])),
    ];
    let columns = columns.map(|(name, cells)| (name.to_owned(), cells));
    let sheet = Sheet::of_columns("t.parquet", &columns, &options).unwrap();
    assert_eq!(rows_of(&sheet).unwrap(), expected);
}

#[test]
fn options_settle_only_what_the_table_leaves_in_doubt() {
    let mut options = ReadOptions::default();
    let (dates, numbers) = ("id,ds,y\na,01/02/2024,1\n", "id,ds,y\na,1,\"1,234\"\n");
    assert!(read(dates, &options).unwrap_err().contains("--date-order"));
    assert!(read(numbers, &options).unwrap_err().contains("--decimal"));
    let semicolons = "id;ds;y\na;1;1,234\n";
    assert_eq!(read(semicolons, &options).unwrap()[0].2, Some(1.234));

    options.date_order = Some(DateOrder::DayFirst);
    options.decimal = Some(Decimal::Point);
    let first = |text| read(text, &options).unwrap().remove(0);
    assert_eq!(first(dates).1, Some(Moment::Instant(DAYS_S[0])));
    assert_eq!(first(numbers).2, Some(1234.0));
    assert_eq!(first(semicolons).2, Some(1234.0));
    let (_, day, number) = first("id;ds;y\na;02/13/2024;0,5\n");
    assert_eq!((day, number), (Some(Moment::Instant(DAYS_S[1])), Some(0.5)));
}

#[test]
fn a_bad_cell_is_named_with_its_line_and_column() {
    for (row, words) in [
        ("b,2,inf", "t.csv, line 4: `inf` is not a finite number"),
        ("b,2,1x", "(column `y`)"),
        ("b,soon,1", "line 4: `soon` is not a time"),
        ("b,10:00,1", "line 4: `10:00` has no date"),
        ("b,2", "line 4: the row has only 2 of the 3 columns"),
    ] {
        let text = format!("id,ds,y\na,0,1\na,1,1\n{row}\na,3,1\na,4,1\n");
        let error = read(text, &ReadOptions::default()).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

const PIECES: &[&str] = &[
    "\n",
    "\n",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "#",
    "1",
    "0,5",
    ".",
    "1e308",
    "NA",
    "é",
    "ds",
    "01/02/24",
    "2024-01-31",
    "1 days",
    "sep=;",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_is_read_back(
        rows in prop::collection::vec(("[a-c][a-c ,;\"|]{0,4}[a-c]", 0..100_000_u32, -1e6..1e6_f64), 1..20),
        (separator, mark) in select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")][..]),
        top in select(&["", "\u{feff}", "A title\n", "# a comment\n\n"][..]),
    ) {
        let mut text = top.to_owned() + &["id", "ds", "y"].join(separator);
        let mut expected = Vec::new();
        for (id, index, number) in rows {
            let (quoted, spelt) = (id.replace('"', "\"\""), f64::to_string(&number).replace('.', mark));
            text += &format!("\r\n\"{quoted}\"{separator}{index}{separator}{spelt}");
            expected.push((id, Some(Moment::Number(index.into())), Some(number)));
        }
        prop_assert_eq!(read(text, &ReadOptions::default()), Ok(expected));
    }

    #[test]
    fn any_text_gives_finite_numbers_or_an_error_that_names_it(
        pieces in prop::collection::vec(select(PIECES), 0..40),
    ) {
        let mut numbers = Vec::new();
        let text = pieces.concat();
        let read = Sheet::read_bytes("t.csv", text.as_bytes(), &ReadOptions::default(), |sheet| {
            sheet.for_each_row(|row| {
                for column in 0..sheet.names().len() {
                    numbers.extend(row.number(column).ok().flatten());
                    numbers.extend(row.moment(column).ok().flatten().map(Moment::value));
                    numbers.extend(row.duration_s(column));
                }
                Ok::<_, ReadError>(())
            })
        });
        prop_assert!(numbers.iter().all(|number| number.is_finite()));
        prop_assert!(read.err().is_none_or(|error| error.to_string().starts_with("t.csv")));
    }
}
