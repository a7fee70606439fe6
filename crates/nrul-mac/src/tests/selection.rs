use nrul::config::{Sib1, UeConfig};

use crate::Options;
use crate::connect::choose_network;

fn sib1(mccs: &[u16]) -> Sib1 {
    let mut sib1 = Sib1::decode(&UeConfig::builtin("n3-10mhz").unwrap().sib1().unwrap()).unwrap();
    let network = sib1.networks.remove(0);
    for &mcc in mccs {
        sib1.networks.push(network.clone());
        sib1.networks.last_mut().unwrap().plmns[0].mcc = mcc;
    }
    sib1
}

fn place(sib1: &Sib1, named: Option<&str>, radiates: bool) -> Result<u8, String> {
    let options = Options { plmn: named.map(|text| text.parse().unwrap()), ..Options::default() };
    choose_network(sib1, &options, radiates).map(|(place, _)| place)
}

#[test]
fn hardware_keeps_to_test_networks_and_to_the_one_that_is_named() {
    assert_eq!(place(&sib1(&[262, 999]), None, true), Ok(2));
    assert_eq!(place(&sib1(&[262]), None, false), Ok(1));
    assert_eq!(place(&sib1(&[1, 262]), Some("262/01"), true), Ok(2));
    assert!(place(&sib1(&[262]), None, true).unwrap_err().contains("--plmn"));
    assert!(place(&sib1(&[262]), Some("262001"), true).unwrap_err().contains("not to 262/001"));
}

#[test]
fn no_name_opens_a_barred_cell() {
    let edits: [fn(&mut Sib1); 4] = [
        |sib1| sib1.reserved_for_other_use = true,
        |sib1| sib1.access_barring = true,
        |sib1| sib1.networks[0].reserved_for_operator_use = true,
        |sib1| sib1.networks[0].tracking_area_code = None,
    ];
    for edit in edits {
        let mut sib1 = sib1(&[1, 262]);
        edit(&mut sib1);
        assert!(place(&sib1, Some("00101"), true).is_err());
    }
}
