"""Each publisher's layouts, with figures made up for the tests."""

import pytest

from fairwatt.errors import InputError
from tests.files.helpers import at, download, read, run_of, series

PRICE = "day_ahead_per_mwh"
ENTSOE = (
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
    '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'
)


def sides(table):
    return table.rows.select("period_start", "up_per_mwh", "down_per_mwh").rows()


def test_elexon_system_prices_are_day_first_london_half_hours():
    header = (
        "Settlement Date,Settlement Period,System Sell Price(£/MWh),System Buy Price(£/MWh),Net Imbalance Volume(MWh)"
    )
    table = download("prices", [header, "01/06/2013,3,40,60,-12"])
    assert sides(table) == [(at("2013-06-01T00:00"), 60, 40)]
    assert (table.currency, table.period_minutes) == ("GBP", 30)


def test_elexon_insights_system_prices_are_told_from_their_adjustments():
    lines = [
        "SettlementDate,SettlementPeriod,StartTime,CreatedDateTime,SystemSellPrice,SystemBuyPrice,BsadDefaulted,"
        "PriceDerivationCode,ReserveScarcityPrice,NetImbalanceVolume,SellPriceAdjustment,BuyPriceAdjustment,"
        "ReplacementPrice,TotalAcceptedOfferVolume",
        "2025-06-01,2,2025-05-31T23:30:00Z,2025-06-02T00:14:00Z,71,71,False,P,0,5,0,0,,900",
        "2025-06-01,1,2025-05-31T23:00:00Z,2025-06-01T23:44:00Z,70,70,False,N,0,-5,0,0,,800",
    ]
    table = download("prices", lines)
    assert sides(table) == [(at("2025-05-31T23:00"), 70, 70), (at("2025-05-31T23:30"), 71, 71)]
    assert table.rows[PRICE].count() == 0
    with pytest.raises(InputError, match="prices are in GBP"):
        read("prices", lines, currency="EUR")


def test_elexon_market_index_needs_a_provider_and_no_trade_is_no_price():
    lines = [
        "StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume",
        "2025-01-20T00:00:00Z,APXMIDP,2025-01-20,1,80,900",
        "2025-01-20T00:00:00Z,N2EXMIDP,2025-01-20,1,85,2",
        "2025-01-20T00:30:00Z,APXMIDP,2025-01-20,2,0,0",
        "2025-01-20T01:00:00Z,APXMIDP,2025-01-20,3,0,700",
    ]
    with pytest.raises(InputError, match="'DataProvider', which holds 'APXMIDP', 'N2EXMIDP'"):
        download("prices", lines)
    assert series(download("prices", lines, columns=("APX",)), PRICE) == run_of("2025-01-20T00:00", 60, [80, 0])


def test_entsoe_has_a_blank_spring_hour_and_a_repeated_autumn_hour():
    header = '"MTU (EET/EEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FI"'
    spring = [
        f'"26.03.2023 0{h}:00 - 26.03.2023 0{h + 1}:00","{p}","{p and "EUR"}"' for h, p in ((2, 1), (3, ""), (4, 2))
    ]
    autumn = [f'"29.10.2023 0{h}:00 - 29.10.2023 0{h + 1}:00","{p}","EUR"' for p, h in enumerate((2, 3, 3, 4))]
    table = download("prices", [header, *spring, *autumn])
    assert series(table, PRICE) == run_of("2023-03-26T00:00", 60, [1, 2]) + run_of("2023-10-28T23:00", 60, range(4))
    assert table.rejected.is_empty()


def test_entsoe_newer_export_labels_the_times_around_a_clock_change():
    ranges = [
        "26/10/2025 02:30:00 (CEST) - 26/10/2025 02:45:00 (CEST)",
        "26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)",
        "26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)",
        "29/03/2026 01:30:00 - 29/03/2026 01:45:00 (CET)",
        "29/03/2026 01:45:00 (CET) - 29/03/2026 03:00:00 (CEST)",
        "29/03/2026 03:00:00 (CEST) - 29/03/2026 03:15:00",
    ]
    lines = [ENTSOE, *(f'"{text}","BZN|NL","Without Sequence","{n}","",""' for n, text in enumerate(ranges))]
    expected = run_of("2025-10-26T00:30", 15, [0, 1, 2]) + run_of("2026-03-29T00:30", 15, [3, 4, 5])
    assert series(download("prices", lines), PRICE) == expected


def test_entsoe_two_auctions_are_chosen_between_by_sequence():
    when = "02/01/2025 00:00:00 - 02/01/2025 00:15:00"
    lines = [ENTSOE, *(f'"{when}","BZN|DE-LU","Sequence Sequence {n}","{n}0","",""' for n in (1, 2))]
    with pytest.raises(InputError, match="choose by the column 'Sequence'"):
        download("prices", lines)
    for choice in ("Sequence 2", "Sequence=2"):
        assert series(download("prices", lines, columns=(choice,)), PRICE) == [(at("2025-01-01T23:00"), 20)]


@pytest.mark.parametrize(
    "titles",
    [
        '"+ Imbalance Price [EUR/MWh] - SCA|AT","- Imbalance Price [EUR/MWh] - SCA|AT"',
        '"Positive Imbalance Price (EUR/MWh)","Negative Imbalance Price (EUR/MWh)"',
    ],
)
def test_entsoe_pays_a_positive_imbalance_the_down_price(titles):
    lines = [
        f'"Imbalance settlement period (UTC)",{titles},"Total Imbalance [MWh] - SCA|AT","Status"',
        '"02.01.2021 00:00 - 02.01.2021 00:15","30","90","12","Final"',
    ]
    assert sides(download("prices", lines)) == [(at("2021-01-02T00:00"), 90, 30)]


def test_entsoe_generation_is_power_by_column_or_by_row():
    when = "02.01.2023 00:00 - 02.01.2023 00:15"
    older = [
        '"Area","MTU","Solar  - Actual Aggregated [MW]","Wind Onshore  - Actual Aggregated [MW]"',
        f'"BZN|AT","{when} (CET/CEST)","n/e","8"',
    ]
    newer = [
        '"MTU (CET/CEST)","Area","Production Type","Generation (MW)"',
        *(f'"{when}","BZN|AT","{source}","{mw}"' for source, mw in (("Solar", 0), ("Wind Onshore", 8))),
    ]
    for lines in (older, newer):
        table = download("readings", lines, member="park", columns=("Wind Onshore",))
        assert series(table) == [(at("2023-01-01T23:00"), 2000)]
    with pytest.raises(InputError, match="'Production Type'"):
        download("readings", newer, member="park")


def test_entsoe_bulk_files_state_each_rows_resolution():
    lines = [
        "DateTime(UTC)\tResolutionCode\tAreaCode\tAreaDisplayName\tMapCode\tPrice[Currency/MWh]\tCurrency\tUpdateTime(UTC)",
        "2025-01-02 00:00:00\tPT60M\t10YPL\tPoland\tPL\t400.5\tPLN\t2025-01-01 12:00:00",
        "2025-01-02 00:00:00\tPT15M\t10YAT\tAustria\tAT\t90.5\tEUR\t2025-01-01 12:00:00",
    ]
    table = download("prices", lines, columns=("PL",))
    assert (series(table, PRICE), table.currency, table.period_minutes) == (
        [(at("2025-01-02T00:00"), 400.5)],
        "PLN",
        60,
    )


@pytest.mark.parametrize(
    "lines",
    [
        [
            "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh] Originalauflösungen",
            "31.03.2024 01:00;30.03.2024 02:00;1,00;1.234,50",
            "31.03.2024 03:00;31.03.2024 04:00;-;-2,00",
        ],
        [
            "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh] Originalauflösungen",
            "31.03.2024;01:00;02:00;1,00;1.234,50",
            "31.03.2024;03:00;04:00;-;-2,00",
        ],
        [
            "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;Belgium [€/MWh] Original resolutions",
            "Mar 31, 2024 1:00 AM;Mar 31, 2024 3:00 AM;1.00;1,234.50",
            "Mar 31, 2024 3:00 AM;Mar 31, 2024 4:00 AM;-;-2.00",
        ],
    ],
)
def test_smard_prices_need_a_zones_column(lines):
    with pytest.raises(InputError, match="--column"):
        download("prices", lines)
    assert series(download("prices", lines, columns=("BE",)), PRICE) == run_of("2024-03-31T00:00", 60, [1234.5, -2])


def test_smards_german_zone_is_not_the_mean_of_its_neighbours():
    header = "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh];∅ Anrainer DE/LU [€/MWh]"
    table = download("prices", [header, "02.01.2024 00:00;02.01.2024 01:00;1,00;2,00"], columns=("DE-LU",))
    assert table.rows[PRICE].to_list() == [1]


def test_smard_generation_has_thousands_points_and_its_columns_can_be_added():
    lines = [
        "Datum von;Datum bis;Wind Offshore [MWh] Originalauflösungen;Wind Onshore [MWh] Originalauflösungen",
        "02.01.2024 23:45;03.01.2024 00:00;500;1.250",
    ]
    with pytest.raises(InputError, match="--column"):
        download("readings", lines)
    table = download("readings", lines, member="wind", columns=("Offshore", "Onshore"))
    assert series(table) == [(at("2024-01-02T22:45"), 1_750_000)]


def test_energinet_prices_need_a_currency_and_an_area():
    lines = [
        "TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK",
        "2025-10-26 01:00;2025-10-26 02:00;DK1;2,5;18,6",
        "2025-10-26 01:00;2025-10-26 02:00;DK2;4,5;33,5",
        "2025-10-26 00:45;2025-10-26 02:45;DK1;1,5;11,2",
    ]
    with pytest.raises(InputError, match=r"DKK and EUR.*--currency"):
        download("prices", lines)
    with pytest.raises(InputError, match="'PriceArea'"):
        read("prices", lines, currency="DKK", minutes=15)
    table = read("prices", lines, currency="DKK", minutes=15, columns=("DK1",), timezone="Europe/Copenhagen")
    assert series(table, PRICE) == run_of("2025-10-26T00:45", 15, [11.2, 18.6])


def test_energinet_imbalance_price_comes_before_the_balancing_prices():
    lines = [
        "HourUTC;HourDK;PriceArea;ImbalanceMWh;ImbalancePriceEUR;ImbalancePriceDKK;BalancingPowerPriceUpEUR;"
        "BalancingPowerPriceDownEUR;mFRRMarginalPriceUpEUR;SpotPriceEUR",
        "2024-01-02 00:00;2024-01-02 01:00;DK1;-3,5;70,5;525,5;70,5;50,5;99,5;50,5",
    ]
    table = read("prices", lines, currency="EUR", minutes=60)
    assert table.rows.row(0)[1:5] == (at("2024-01-02T00:00"), 50.5, 70.5, 70.5)


def test_energinet_production_takes_the_unit_at_the_end_of_the_title():
    lines = [
        "HourUTC;HourDK;PriceArea;OffshoreWindLt100MW_MWh;OnshoreWindGe50kW_MWh;GrossConsumptionMWh",
        *(f"2024-01-02 0{hour}:00;2024-01-02 0{hour + 1}:00;DK1;1,5;2,5;9,5" for hour in (1, 0)),
    ]
    table = download("readings", lines, member="sea", columns=("OffshoreWindLt100MW",))
    assert series(table) == run_of("2024-01-02T00:00", 60, [1500, 1500])


def nem12(*channels):
    lines = ["100,NEM12,202401030000,FROM,TO"]
    for nmi, suffix, unit, minutes, value, *rest in channels:
        quality = "V" if rest else "A"
        lines += [
            f"200,{nmi},B1E1,1,{suffix},N1,M1,{unit},{minutes},",
            f"300,20240102{f',{value}' * (1440 // minutes)},{quality},,,,",
            *rest,
        ]
    return [*lines, "900"]


def test_nem12_gives_each_nmis_export_in_market_time():
    lines = nem12(
        ("N1", "E1", "kWh", 30, 9),
        ("N1", "B1", "WH", 15, 500),
        ("N1", "K1", "kVArh", 15, 7),
        ("N2", "B1", "MWh", 5, 0.001),
    )
    table = read("readings", lines, zone="Australia/Sydney")
    assert series(table) == [(start, kwh) for start, _ in run_of("2024-01-01T14:00", 30, range(48)) for kwh in (1, 6)]
    assert table.rows["member"].to_list()[:2] == ["N1", "N2"]
    assert set(download("readings", lines, member="N2").rows["member"]) == {"N2"}


def test_nem12_quality_flags_mark_estimates_and_gaps():
    flags = ["400,1,10,F14,76,", "400,11,40,A,,", "400,41,44,E52,,", "400,45,48,N,,"]
    table = download("readings", nem12(("N1", "B1", "kWh", 30, 1, *flags)))
    assert table.rows["estimated"].to_list() == [True] * 10 + [False] * 30 + [True] * 4


def test_two_nem12_export_channels_are_added_only_when_asked():
    lines = nem12(("N1", "B1", "kWh", 30, 1), ("N1", "B2", "kWh", 30, 2))
    with pytest.raises(InputError, match="'Channel', which holds 'B1', 'B2'"):
        download("readings", lines)
    assert download("readings", lines, columns=("B1", "B2")).rows["energy_kwh"].to_list() == [3] * 48


def test_a_short_nem12_day_stops_the_file():
    lines = nem12(("N1", "B1", "kWh", 30, 1))
    with pytest.raises(InputError, match=r"line 3.*48 values"):
        download("readings", [line.replace("20240102,1", "20240102") for line in lines])
