//! The example, from a file's bytes to its output.

use clap::Parser;

use crate::{Options, run};

const SALES: &str = include_str!("sales.csv");
const SHOPS: &str = include_str!("shops.csv");

fn forecast(bytes: impl AsRef<[u8]>, flags: &str) -> Result<String, String> {
    let options = Options::parse_from(
        "forecast_csv - --horizon 3 --quantiles 0.5".split(' ').chain(flags.split_whitespace()),
    );
    let mut output = Vec::new();
    run(&options, bytes.as_ref(), &mut output, &mut Vec::new()).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(output).unwrap())
}

#[track_caller]
fn assert_asks(text: &str, words: &str) {
    let outcome = forecast(text, "");
    assert!(outcome.as_ref().is_err_and(|message| message.contains(words)), "{outcome:?}");
}

/// `SHOPS` with each row's id, date and value written anew.
fn shops(header: &str, row: impl Fn(&str, jiff::civil::Date, f64) -> String) -> String {
    let rows = SHOPS.lines().skip(1).map(|line| Vec::from_iter(line.split(',')));
    rows.fold(format!("{header}\n"), |text, cells| {
        text + &row(cells[0], cells[1].parse().unwrap(), cells[2].parse().unwrap()) + "\n"
    })
}

/// The line 10, 20, 30, … at these dates.
fn line(dates: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    dates.into_iter().zip(1..).fold("date,y\n".into(), |text, (date, t)| format!("{text}{date},{}\n", 10 * t))
}

#[test]
fn a_missing_row_is_a_gap_and_the_season_is_the_year() {
    let mut y = Vec::from_iter(SALES.lines().skip(1).map(|line| line[11..].parse::<f64>().unwrap()));
    y.insert(17, f64::NAN);
    let median =
        skewcast::select::Search::new().period(12).run(y).unwrap().forecast(1).unwrap().steps()[0].median();
    let output = forecast(SALES, "").unwrap();
    let first = output.strip_prefix("ds,q0.5\n2025-01-01,").unwrap().lines().next().unwrap();
    assert!(
        (first.parse::<f64>().unwrap() - median).abs() < 0.01 && output.contains("\n2025-03-01,"),
        "{output}"
    );
}

#[test]
fn the_dates_go_on_as_they_began() {
    let weekdays = (1..=31).filter(|day| (day - 1) % 7 < 5).map(|day| format!("2024-01-{day:02}"));
    for (text, next) in [
        (
            line(["2023-09-30", "2023-10-31", "2023-11-30", "2023-12-31", "2024-01-31"]),
            "2024-02-29,60\n2024-03-31,70",
        ),
        (line(["2023 Q1", "2023 Q2", "2023 Q3", "2023 Q4"]), "2024-01-01,50\n2024-04-01,60"),
        (line(["Sep-23", "Oct-23", "Nov-23", "Dec-23"]), "2024-01-01,50"),
        (line(2019..2024), "2024-01-01,60\n2025-01-01,70"),
        (line(1..6), "6,60\n7,70"),
        (line(45292..45297), "2024-01-06,60"),
        (line(weekdays), "2024-02-02,250\n2024-02-05,260"),
        (
            line(["1/13/2024 9:00 PM", "1/13/2024 10:00 PM", "1/13/2024 11:00 PM", "1/14/2024 12:00 AM"]),
            "2024-01-14T01:00:00,50",
        ),
        (
            line([
                "2024-03-31T00:00+01:00",
                "2024-03-31T01:00+01:00",
                "2024-03-31T03:00+02:00",
                "2024-03-31T04:00+02:00",
            ]),
            "2024-03-31T03:00:00Z,50",
        ),
        ("sales\n10,5\n20,5\nNA\n40,5\n50,5\n60,5\n70,5\n".into(), "8,80.5"),
        ("10\n20\n30\n40\n".into(), "5,50"),
    ] {
        let output = forecast(&text, "");
        assert!(output.as_ref().is_ok_and(|output| output.contains(next)), "{text}{output:?}");
    }
}

#[test]
fn the_inferred_calendar_has_the_dates_of_the_file() {
    let weekdays = (1..=31).filter(|day| (day - 1) % 7 < 5).map(|day| format!("2024-01-{day:02}"));
    for (text, next) in [
        (line(["2023-02-28", "2023-03-30", "2023-04-30", "2023-05-30"]), "2023-06-30"),
        (line(["2023-02-28", "2023-05-28", "2023-08-28", "2023-11-28"]), "2024-02-28"),
        (line(["2023-02-28", "2023-05-31", "2023-08-31", "2023-11-30"]), "2024-02-29"),
        (
            line(["2024-01-02 06:00:00.75", "2024-01-09 06:00:00.75", "2024-01-16 06:00:00.75"]),
            "2024-01-23T06:00:00",
        ),
        (line(["2024-01-01 23:00", "2024-01-01 23:20", "2024-01-01 23:40"]), "2024-01-02T00:00:00"),
        (line(weekdays), "2024-02-01"),
    ] {
        let sheet = crate::Sheet::read(text.as_bytes(), None).unwrap();
        let columns = crate::Columns::of(&sheet, &Options::parse_from(["forecast_csv", "-"])).unwrap();
        let (_, all) = crate::calendar::arrange(&columns, None).unwrap();
        let calendar = all[0].calendar.as_ref().unwrap();
        assert_eq!(calendar.date(all[0].values.len()).unwrap(), next);
        assert!(calendar.date(1).unwrap().starts_with(&text.lines().nth(2).unwrap()[..10]), "{text}");
    }
}

#[test]
fn the_way_that_a_file_was_saved_changes_nothing() {
    let clean = forecast(SHOPS, "");
    assert!(
        clean.as_ref().is_ok_and(|output| output.starts_with("unique_id,ds,q0.5\nCafé Nord,2024-04-12,"))
    );
    let newest_first = Vec::from_iter(SHOPS.lines().take(1).chain(SHOPS.lines().rev().take(83))).join("\n");
    let thousands = |y: f64| {
        if y < 1000.0 { format!("{y:.2}") } else { format!("\"${},{:06.2}\"", y as u32 / 1000, y % 1000.0) }
    };
    for text in [
        format!("\u{feff}{}", SHOPS.replace('\n', "\r\n")),
        format!(
            "Sales by shop\nExported,2024-04-12\n\n{}\n,,\nSource: the tills\n",
            SHOPS.replace("5\n", "5\n\n")
        ),
        format!("{SHOPS}Harbour,2024-03-10,NA\n"),
        newest_first,
        shops("Laden;Datum;Umsatz", |id, date, y| {
            format!("{id};{};{}", date.strftime("%d.%m.%Y"), y.to_string().replace('.', ","))
        }),
        shops("when\tshop\tamount\tnote", |id, date, y| {
            format!("{}\t{id}\t{y}\t", date.strftime("%B %-d, %Y"))
        }),
        shops("Shop, Day, Takings", |id, date, y| {
            format!("{id}, {},{}", date.strftime("%-m/%-d/%y"), thousands(y))
        }),
    ] {
        assert_eq!(forecast(&text, ""), clean, "{text}");
    }
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [
        utf16(SHOPS),
        utf16(&format!("\u{feff}{SHOPS}")),
        encoding_rs::WINDOWS_1252.encode(SHOPS).0.into_owned(),
    ] {
        assert_eq!(forecast(bytes, ""), clean);
    }
}

#[test]
fn a_file_that_can_be_read_two_ways_names_the_flag_that_settles_it() {
    let months = line(["01/02/2024", "01/03/2024", "01/04/2024", "01/05/2024"]);
    let (repeated, marked) =
        (line(["2024-01", "2024-02", "2024-02", "2024-03"]), "t;y\n1;1.000\n2;2.000\n3;3.000\n4;4.000\n");
    for (text, asks, flags, next) in [
        (
            &months[..],
            "line 2: \"01/02/2024\" may have the day or the month first; give --date-order",
            "--date-order dmy",
            "2024-06-01,50",
        ),
        (&months, "--date-order", "--date-order mdy", "2024-01-06,50"),
        (&repeated, "lines 3 and 4 have the same date; give --repeats", "--repeats mean", "2024-04-01,"),
        (marked, "--decimal", "--decimal comma", "5,5000"),
        ("a,b\n3,10\n1,20\n4,30\n1,40\n", "a, b; name one with --value", "--value b", "5,50"),
        ("1,5\n2,5\n3,5\n4,5\n", "--delimiter", "--delimiter ;", "5,5.5"),
        (
            &line(["2024-01-01", "2024-01-08", "2024-01-15", "2024-01-22", "2024-01-29", "2024-02-06"]),
            "line 7",
            "--date none",
            "7,70",
        ),
    ] {
        assert_asks(text, asks);
        assert!(forecast(text, flags).is_ok_and(|output| output.contains(next)), "{text}");
    }
    assert_asks(&SALES.replace("2020-03-01,", "2020-03-01,about "), "line 4: \"about");
    assert_asks(&SALES.replace("2020-03-01", "2020-02-30"), "line 4: \"2020-02-30\" is not a date");
    assert_asks("", "no numbers");
}

#[test]
fn an_id_stays_text_and_a_failed_series_does_not_stop_the_others() {
    assert!(forecast(SHOPS.replace("Harbour", "=1+1"), "").unwrap().contains("\n'=1+1,2024-04-12,"));
    let (options, mut output, mut notes) =
        (Options::parse_from(["forecast_csv", "-"]), Vec::new(), Vec::new());
    assert!(
        run(&options, format!("{SHOPS}Empty,2024-03-01,NA\n").as_bytes(), &mut output, &mut notes).is_err()
    );
    assert!(
        output.split(|&byte| byte == b'\n').count() == 26
            && String::from_utf8(notes).unwrap().contains("Empty: no forecast")
    );
}

#[test]
fn what_pandas_and_r_write_is_read() {
    for (text, next) in [
        ("v\n10\n20\n30\n40\n\"\"\n", "6,60"),
        (",0\n0,10\n1,20\n2,30\n3,40\n", "5,50"),
        (",0\n2024-01-01,10\n2024-01-02,20\n2024-01-03,30\n2024-01-04,40\n", "2024-01-05,50"),
        ("v\n1 110\n2 120\n3 130\n4 140\n", "5,150"),
        (
            "date,time,y\n,,-\n2024-01-01,09:00,10\n2024-01-01,10:00,20\n2024-01-01,11:00,30\n2024-01-01,12:00,40\n",
            "2024-01-01T13:00:00,50",
        ),
        (
            &line([
                "2024-03-29 00:00+01:00",
                "2024-03-30 00:00+01:00",
                "2024-03-31 00:00+01:00",
                "2024-04-01 00:00+02:00",
            ]),
            "2024-04-02,50",
        ),
    ] {
        let output = forecast(text, "");
        assert!(output.as_ref().is_ok_and(|output| output.contains(next)), "{text}{output:?}");
    }
}

#[test]
fn a_column_that_may_matter_is_not_left_out_in_silence() {
    assert_asks(&line((10..15).map(|day| format!("24-03-{day}"))), "--date-order ymd");
    assert_asks(&line((10..15).map(|day| format!("{day}-Mar"))), "is not a date");
    assert_asks(&line((10..15).map(|day| format!("Mar-{day}"))), "may lack its year");
    assert_asks(&line([20183, 20184, 20191, 20192]), "--date none");
    assert_asks(&line((10..15).map(|week| format!("2024-W{week}"))).replace("date", "when"), "--date none");
    assert_asks(&shops("shop,date,takings,staff", |id, date, y| format!("{id},{date},{y} kg,3")), "--value");
    let in_turn = (1..=12).fold("shop,date,y\n".to_owned(), |text, day| {
        format!("{text}{},2024-01-{day:02},5\n", if day < 7 { "a" } else { "b" })
    });
    assert_asks(&in_turn, "--id none");
}
