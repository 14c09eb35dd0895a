//! The example, from a file's bytes to its output.

use clap::Parser;

use crate::options::Options;
use crate::run;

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
        (line((10..15).map(|week| format!("2024-W{week}"))), "2024-04-08,60"),
        (line((66..72).map(|year| format!("1-Jan-{year}"))), "1972-01-01,70"),
        (line((7..12).map(|year| format!("20{year:02}/{:02}", year + 1))), "2012-01-01,60"),
        (
            line(["\"Fri, Sept 1st 2023\"", "Sunday 1 October 2023", "1-Nov-2023", "2023 Dec 1"]),
            "2024-01-01,50",
        ),
        ("Year,Month,y\n2023,Sep,10\n2023,Oct,20\n2023,Nov,30\n2023,Dec,40\n".into(), "2024-01-01,50"),
        ("Jahr,y\n2004,40\n2003,30\n2002,20\n2001,10\n".into(), "2005-01-01,50"),
        ("t,y\n4,40\n3,30\n2,20\n1,10\n".into(), "5,50"),
        ("shop,2001,2002,2003,2004\na,1,2,3,4\nTotal,10,20,30,40\n".into(), "Total,2005-01-01,50"),
        ("t;y\n1;30 €\n2;20 € p\n3;:\n4; -   € \n5;-10 €\n6;-20 €\n7;-30 €\n".into(), "8,-40"),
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
    assert_asks(&line((10..15).map(|run| format!("run {run}"))).replace("date", "when"), "--date none");
    assert_asks(&shops("shop,date,takings,staff", |id, date, y| format!("{id},{date},{y} kg,3")), "--value");
    let in_turn = (1..=12).fold("shop,date,y\n".to_owned(), |text, day| {
        format!("{text}{},2024-01-{day:02},5\n", if day < 7 { "a" } else { "b" })
    });
    assert_asks(&in_turn, "--id none");
}

#[test]
fn a_doubt_about_the_rows_names_its_line() {
    let noted = |quoted: &[usize]| {
        let rows = SALES
            .lines()
            .enumerate()
            .map(|(i, row)| format!("{row},{}\n", if quoted.contains(&i) { "\"7 inch" } else { "x" }));
        String::from_iter(rows)
    };
    assert_asks(&noted(&[30]), "line 31: a quote");
    assert_asks(&noted(&[30, 31]), "line 31: a quote");
    assert_eq!(forecast(noted(&[]).replace(",x\n2021", ",\"two\nlines\"\n2021"), ""), forecast(SALES, ""));
    assert_asks(&SALES.replace("2020-03-01,", "\n\n2020-03-01,about "), "line 6:");
    assert_asks(&SALES.replace("2020-03-01", "2025-03-01"), "line 4: the date");
    assert_asks(&SALES.replace("2024-12-01", "2034-12-01"), "line 60: the date");
}

/// Two shops' days with a promotion that adds 40, and three coming days of which the second has one.
fn promotions() -> String {
    let day = |t: i32| jiff::civil::date(2024, 1, 1) + jiff::Span::new().days(t);
    let row = |shop: i32, t: i32| {
        let is_on = t % 11 == 2;
        let sold = f64::from(50 * shop + 40 * i32::from(is_on)) + f64::from(t * t + shop).sin();
        format!(
            "north,{shop},{},{},{}\n",
            day(t),
            if t < 100 { format!("{sold:.2}") } else { String::new() },
            u8::from(is_on)
        )
    };
    String::from_iter(
        ["region,shop,day,sold,offer\n".into()]
            .into_iter()
            .chain((0..206).map(|i| row(1 + i / 103, i % 103))),
    )
}

#[test]
fn regressors_means_totals_and_aggregates_have_their_rows() {
    let flags = "--id region,shop --regressors offer --mean --totals 1-3 --aggregate region";
    let output = forecast(promotions(), flags).unwrap();
    let rows = Vec::from_iter(output.lines().map(|line| Vec::from_iter(line.split(','))));
    assert_eq!(rows[0], ["region", "shop", "ds", "mean", "q0.5"]);
    assert_eq!((rows.len(), &rows[12][..3]), (13, &["north", "(all)", "2024-04-10/2024-04-12"][..]));
    let truth = [50.0, 90.0, 50.0, 190.0, 100.0, 140.0, 100.0, 340.0, 150.0, 230.0, 150.0, 530.0];
    for (row, truth) in rows[1..].iter().zip(truth) {
        assert!(
            row[3..].iter().all(|cell| (cell.parse::<f64>().unwrap() / truth - 1.0).abs() < 0.03),
            "{output}"
        );
    }
    let from_excel = promotions()
        .replace(',', ";")
        .replace('.', ",")
        .replace(";1\n", ";TRUE\r\n")
        .replace(";0\n", ";FALSE\r\n");
    assert_eq!(forecast(from_excel, flags), Ok(output));
}

#[test]
fn a_chart_spoils_neither_the_input_nor_the_forecasts() {
    let folder = std::env::temp_dir().join(format!("forecast_csv-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let file = folder.join("sales.csv");
    std::fs::write(&file, SALES).unwrap();
    let lines_with = |chart: &str| {
        let chart = folder.join(chart);
        let options = Options::parse_from([
            "forecast_csv".as_ref(),
            file.as_os_str(),
            "--chart".as_ref(),
            chart.as_os_str(),
        ]);
        let mut output = Vec::new();
        (
            run(&options, SALES.as_bytes(), &mut output, &mut Vec::new()).is_ok(),
            String::from_utf8(output).unwrap().lines().count(),
        )
    };
    assert_eq!(
        ["./sales.csv", "nowhere/sales.svg", "sales.svg"].map(lines_with),
        [(false, 0), (false, 13), (true, 13)]
    );
    assert_eq!(std::fs::read_to_string(&file).unwrap(), SALES);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 2);
    std::fs::remove_dir_all(folder).unwrap();
}

#[test]
fn a_table_that_may_mean_something_else_is_not_forecast() {
    let table = |header: &str, rows: &mut dyn Iterator<Item = String>| {
        rows.zip(1..).fold(format!("{header},y\n"), |text, (row, t)| format!("{text}{row},{}\n", 10 * t))
    };
    assert_asks(
        &table("week", &mut (41..=52).chain(1..9).map(|week| week.to_string())),
        "line 14 breaks the order",
    );
    let fiscal = (0..24).map(|t| format!("{},{}", 2020 + t / 12, (t + 3) % 12 + 1));
    assert_asks(&table("year,month", &mut fiscal.clone()), "line 11 breaks the order");
    let latest_year_first = (0..24).map(|t| format!("{},{}", 2021 - t / 12, t % 12 + 1));
    assert!(
        forecast(table("year,month", &mut latest_year_first.clone()), "").unwrap().contains("\n2022-01-01,")
    );
    assert_asks(
        &line((1..=20).map(|day| if day > 12 { format!("{day}/03/2024") } else { format!("03/{day}/2024") })),
        "swapped",
    );
    assert_asks(&line((0..24).map(|t| format!("{}.01.{}", t % 12 + 1, 2020 + t / 12))), "--date-order");
    assert_asks(
        &table("when", &mut (0..12).map(|t| (2021.75 - 0.25 * f64::from(t)).to_string())),
        "newest row may be first",
    );
    assert_asks("unique_id,ds,y\na,1,1\n,2,2\n,3,3\nb,1,4\n,2,5\n,3,6\n", "line 3 has no unique_id");
    assert_asks("date,y,date,y\n2024-01,1,2024-03,3\n2024-02,2,2024-04,4\n", "several columns are named y");
    let with_total = forecast("id,ds,y\na,1,1\na,2,2\nTotal,1,1\nTotal,2,2\nTotal,3,3\n", "--aggregate all");
    assert!(with_total.is_err_and(|message| message.contains("line 4")));
}

#[test]
fn slots_receipts_pivots_and_units_are_read() {
    let with_units = forecast("day,sold,left\n,kg,kg\n1,10,9\n2,20,9\n3,30,9\n4,40,9\n", "--value sold");
    assert!(with_units.unwrap().contains("\n5,50\n"));
    let slots = line((0..12).map(|hour| format!("2024-01-14 {hour:02}:00-{:02}:00", hour + 1)));
    assert!(forecast(slots, "").unwrap().contains("12:00:00,130\n"));
    let receipts = (1..=9).fold("ds,y\n".to_owned(), |text, day| {
        format!("{text}2024-01-0{day} 09:1{day},2\n2024-01-0{day} 17:03,5\n")
    });
    assert!(forecast(receipts, "--step P1D --repeats sum").unwrap().contains("\n2024-01-10,7\n"));
    let pivot =
        |zero: &str| format!("item,2024-01,2024-02,2024-03,2024-04,2024-05\na,{zero},5,{zero},{zero},5\n");
    assert_eq!(forecast(pivot(""), "--absent zero").unwrap(), forecast(pivot("0"), "").unwrap());
}

#[test]
fn an_accounting_dash_is_zero() {
    let sales = |zero: &str| {
        let cell =
            |t: i32| if t * t * t % 31 < 22 { zero.into() } else { format!("\" $ 1,{}.50 \"", 100 + t) };
        (1..=30).fold("ds,y\n".to_owned(), |text, t| format!("{text}{t},{}\n", cell(t)))
    };
    assert_eq!(forecast(sales(" $ -   "), "").unwrap(), forecast(sales("0"), "").unwrap());
    assert_ne!(forecast(sales(" $ -   "), "").unwrap(), forecast(sales("NA"), "").unwrap());
}
