"""The IOOS compliance checker's CF suite."""

from compliance_checker.suite import CheckSuite


def cf_findings(path):
    """What a netCDF file gets wrong, as (weight, message); 3 is a requirement, less is advice."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        results, errors = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
    assert not errors
    failed = [each for each in results if each.value[0] < each.value[1]]
    return [(each.weight, message) for each in failed for message in each.msgs or [each.name]]
