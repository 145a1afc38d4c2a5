"""The tables of the first release, which left no marks. They are known by their columns. This never changes."""

_BAND = "time alpha lower upper unreliability_lower unreliability_upper prior_lower prior_upper"
_CREDIBLE = "credible_lower credible_upper"
_COLUMNS = {
    "bands": f"system {_BAND} {_CREDIBLE}",
    "component_bands": f"component_type {_BAND} {_CREDIBLE} conflict conflict_p",
    "statistics": "component_type alpha units failures_lower failures_upper time_on_test_lower time_on_test_upper",
    "posteriors": """
        component_type alpha model conflict conflict_p lambda_lower lambda_upper rate_lower rate_upper
        mle_rate_lower mle_rate_upper rate_average shape_lower shape_upper""",
    "parameters": f"component_type parameter mle mean {_CREDIBLE}",
    "mission": f"system alpha lower upper {_CREDIBLE}",
    "asset_bands": "asset horizon alpha system lower upper",
    "life": "system alpha mean_lower mean_upper median_lower median_upper b10_lower b10_upper note",
    "redundancy": "system component time alpha lower upper rank",
    "importance": """
        system component_type time alpha birnbaum_lower birnbaum_upper width_from_records width_from_prior
        components""",
    "rejected": "file row column value reason",
    "signatures": "system working probability",
    "manifest": "run_id created_at format_version manifest",
}

FIRST_TABLES = {name: frozenset(columns.split()) for name, columns in _COLUMNS.items()}
