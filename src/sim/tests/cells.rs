use super::*;

const HOUR: u64 = 3600;

fn first_cell_mv(pack: &Simulator) -> f64 {
    pack.world().cells_mv[0]
}

#[test]
fn a_few_seconds_of_load_cost_a_few_millivolts() {
    let pack = pack("cell-mv=3700");
    pack.drive(&load(1000.0));
    wait(&pack, 5);
    assert_near(first_cell_mv(&pack), 3697.7, 0.2);
    pack.drive(&Outputs::default());
    assert_near(first_cell_mv(&pack), 3699.7, 0.2);
}

#[test]
fn a_cell_starts_where_it_is_put_whatever_flows() {
    for current in [-3000, 0, 3000] {
        let pack = pack(&format!("cell-mv=3700,current-ma={current}"));
        assert_near(first_cell_mv(&pack), 3700.0, 1e-6);
        pack.change_world(|world| world.cells_mv[0] = 3800.0);
        assert_near(first_cell_mv(&pack), 3800.0, 1e-6);
    }
}

#[test]
fn the_capacity_takes_each_chemistry_from_empty_to_full() {
    for (chemistry, empty_mv, full_mv) in [
        ("nmc", 3000, 4200.0),
        ("lihv", 3000, 4350.0),
        ("lfp", 2500, 3650.0),
        ("lto", 1800, 2800.0),
    ] {
        // A gauge has no FETs to get in the way.
        let pack = pack(&format!(
            "chip=mm8118,chemistry={chemistry},capacity-mah=500,cell-mv={empty_mv},current-ma=500"
        ));
        wait(&pack, HOUR);
        assert_near(first_cell_mv(&pack), full_mv, 1.0);
    }
    assert!(Simulator::new("chemistry=lead", None, None).is_err());
}

#[test]
fn a_pack_stops_a_charger_or_load_that_is_left_on() {
    for (outputs, stopped_at_mv) in [(charger(2000.0), 4300.0), (load(2000.0), 3000.0)] {
        let pack = pack("cell-mv=3750,capacity-mah=1000");
        pack.drive(&outputs);
        wait(&pack, HOUR);
        assert_near(first_cell_mv(&pack), stopped_at_mv, 12.0);
        assert_near(discharge_ma(&pack), 0.0, 0.1);
    }
}

#[test]
fn a_charger_chip_fills_its_own_cell() {
    let pack = pack("chip=raa457100,auto-charge,capacity-mah=10,cell-mv=3750");
    wait(&pack, HOUR);
    assert_near(first_cell_mv(&pack), 4200.0, 160.0);
    assert_near(discharge_ma(&pack), 0.0, 0.1);
}

#[test]
fn held_and_simulated_cells_do_not_move() {
    let held = pack("held-cells,cell-mv=3700,current-ma=-1000");
    let driven = pack("cell-mv=3700");
    driven.drive(&Outputs {
        discharge_ma: 1000.0,
        ..cells_at(&[3600.0])
    });
    for pack in [&held, &driven] {
        let before = first_cell_mv(pack);
        wait(pack, 600);
        assert_eq!(first_cell_mv(pack), before);
    }
    driven.drive(&Outputs::default());
    assert_eq!(first_cell_mv(&driven), 3700.0);
}

#[test]
fn the_cells_and_their_charge_outlast_a_run() {
    let folder = tempfile::tempdir().unwrap();
    let state = format!("state={}", folder.path().join("pack.json").display());
    for options in [
        "chip=mm8118,chemistry=lfp,capacity-mah=100,cell-mv=2500,current-ma=100",
        "",
    ] {
        wait(&pack(&format!("{state},{options}")), HOUR / 2);
    }
    assert_near(first_cell_mv(&pack(&state)), 3650.0, 1.0);
}
