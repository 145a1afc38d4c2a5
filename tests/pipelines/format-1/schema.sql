-- What the release of format version 1 wrote to PostgreSQL for published/, from pg_dump. It is never written again.
CREATE TABLE asset_bands (site text, asset text, horizon double precision, alpha double precision, system text, lower double precision, upper double precision);
CREATE TABLE bands (site text, system text, "time" double precision, alpha double precision, lower double precision, upper double precision, unreliability_lower double precision, unreliability_upper double precision, prior_lower double precision, prior_upper double precision, credible_lower double precision, credible_upper double precision);
CREATE TABLE component_bands (site text, component_type text, "time" double precision, alpha double precision, lower double precision, upper double precision, unreliability_lower double precision, unreliability_upper double precision, prior_lower double precision, prior_upper double precision, credible_lower double precision, credible_upper double precision, conflict boolean, conflict_p double precision);
CREATE TABLE importance (site text, system text, component_type text, "time" double precision, alpha double precision, birnbaum_lower double precision, birnbaum_upper double precision, width_from_records double precision, width_from_prior double precision, components bigint);
CREATE TABLE life (site text, system text, alpha double precision, mean_lower double precision, mean_upper double precision, median_lower double precision, median_upper double precision, b10_lower double precision, b10_upper double precision, note text);
CREATE TABLE manifest (run_id text, created_at timestamp with time zone, format_version bigint, manifest jsonb);
CREATE TABLE mission (site text, system text, alpha double precision, lower double precision, upper double precision, credible_lower double precision, credible_upper double precision);
CREATE TABLE parameters (site text, component_type text, parameter text, mle double precision, mean double precision, credible_lower double precision, credible_upper double precision);
CREATE TABLE posteriors (site text, component_type text, alpha double precision, model text, conflict boolean, conflict_p double precision, lambda_lower double precision, lambda_upper double precision, rate_lower double precision, rate_upper double precision, mle_rate_lower double precision, mle_rate_upper double precision, rate_average double precision, shape_lower double precision, shape_upper double precision);
CREATE TABLE redundancy (site text, system text, component text, "time" double precision, alpha double precision, lower double precision, upper double precision, rank bigint);
CREATE TABLE rejected (file text, "row" bigint, "column" text, value text, reason text);
CREATE TABLE signatures (system text, working jsonb, probability double precision);
CREATE TABLE statistics (site text, component_type text, alpha double precision, units bigint, failures_lower bigint, failures_upper bigint, time_on_test_lower double precision, time_on_test_upper double precision);
INSERT INTO asset_bands VALUES
	('north', 'east', 100, 0, 'pair', 0.9826034590967452, 0.9988956275958661),
	('north', 'east', 100, 1, 'pair', 0.9893295479856344, 0.9971414402627847);
INSERT INTO bands VALUES
	('north', 'pair', 0, 0, 1, 1, 0, 0, 1, 1, NULL, NULL),
	('north', 'pair', 0, 1, 1, 1, 0, 0, 1, 1, NULL, NULL),
	('north', 'pair', 400, 0, 0.8715381241991313, 0.9890904109101959, 0.01090958908980405, 0.12846187580086865, 0.881810373469593, 0.9922931257957972, NULL, NULL),
	('north', 'pair', 400, 1, 0.914721880477634, 0.9731833388945492, 0.026816661105450834, 0.08527811952236602, 0.9397411022354158, 0.9795516025134237, NULL, NULL),
	('north', 'pair', 900, 0, 0.3012101156750017, 0.8257984288296043, 0.17420157117039564, 0.6987898843249982, 0.39100126000134483, 0.86914200577828, NULL, NULL),
	('north', 'pair', 900, 1, 0.4103478217803163, 0.6673954998135277, 0.33260450018647225, 0.5896521782196837, 0.5534229475903639, 0.7275729725755431, NULL, NULL),
	('north', 'trip', 0, 0, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459),
	('north', 'trip', 0, 1, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459),
	('north', 'trip', 400, 0, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459),
	('north', 'trip', 400, 1, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459),
	('north', 'trip', 900, 0, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459),
	('north', 'trip', 900, 1, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459);
INSERT INTO component_bands VALUES
	('north', 'fan', 0, 0, 1, 1, 0, 0, 1, 1, 1, 1, NULL, NULL),
	('north', 'fan', 0, 1, 1, 1, 0, 0, 1, 1, 1, 1, NULL, NULL),
	('north', 'fan', 400, 0, 0.7143628972170688, 0.7143628972170688, 0.28563710278293114, 0.28563710278293114, 0.5346641231342282, 0.5346641231342282, 0.4233302358352573, 0.9342757042107608, NULL, NULL),
	('north', 'fan', 400, 1, 0.7143628972170688, 0.7143628972170688, 0.28563710278293114, 0.28563710278293114, 0.5346641231342282, 0.5346641231342282, 0.4233302358352573, 0.9342757042107608, NULL, NULL),
	('north', 'fan', 900, 0, 0.5007252831167852, 0.5007252831167852, 0.49927471688321484, 0.49927471688321484, 0.4719916528536741, 0.4719916528536741, 0.14455351510126319, 0.8581612124204709, NULL, NULL),
	('north', 'fan', 900, 1, 0.5007252831167852, 0.5007252831167852, 0.49927471688321484, 0.49927471688321484, 0.4719916528536741, 0.4719916528536741, 0.14455351510126319, 0.8581612124204709, NULL, NULL),
	('north', 'pump', 0, 0, 1, 1, 0, 0, 1, 1, NULL, NULL, true, 0.916595794824456),
	('north', 'pump', 0, 1, 1, 1, 0, 0, 1, 1, NULL, NULL, true, 0.6022688351571015),
	('north', 'pump', 400, 0, 0.6660711719537729, 0.900360021683997, 0.09963997831600303, 0.3339288280462272, 0.6986888707021641, 0.9173951789886781, NULL, NULL, true, 0.916595794824456),
	('north', 'pump', 400, 1, 0.7300023937601574, 0.8432836103326505, 0.15671638966734946, 0.26999760623984254, 0.7891919970830248, 0.8649414254098282, NULL, NULL, true, 0.6022688351571015),
	('north', 'pump', 900, 0, 0.17718157801853132, 0.5949934309555962, 0.40500656904440374, 0.8228184219814687, 0.251501845282679, 0.6531515144880682, NULL, NULL, true, 0.916595794824456),
	('north', 'pump', 900, 1, 0.24987575374147694, 0.4353898295051094, 0.5646101704948906, 0.750124246258523, 0.3735440434273646, 0.49389551394894066, NULL, NULL, true, 0.6022688351571015),
	('north', 'switch', 0, 0, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459, false, 1),
	('north', 'switch', 0, 1, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459, false, 1),
	('north', 'switch', 400, 0, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459, false, 1),
	('north', 'switch', 400, 1, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459, false, 1),
	('north', 'switch', 900, 0, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459, false, 1),
	('north', 'switch', 900, 1, 0.9473684210526316, 0.9473684210526316, 0.05263157894736842, 0.05263157894736842, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459, false, 1);
INSERT INTO importance VALUES
	('north', 'pair', 'pump', 0, 0, 0, 0, NULL, NULL, 2),
	('north', 'pair', 'pump', 0, 1, 0, 0, NULL, NULL, 2),
	('north', 'pair', 'pump', 400, 0, 0.09963997831600303, 0.3339288280462272, 0.025536499560434245, 0.996004454837546, 2),
	('north', 'pair', 'pump', 400, 1, 0.15671638966734946, 0.26999760623984254, 0.03001938087541245, 0.9899479934079545, 2),
	('north', 'pair', 'pump', 900, 0, 0.4050065690444038, 0.8228184219814687, 0.01251227657041376, 0.9935165954393087, 2),
	('north', 'pair', 'pump', 900, 1, 0.5646101704948906, 0.750124246258523, 0.02428973327035855, 0.9849517470441769, 2),
	('north', 'trip', 'switch', 0, 0, 1, 1, NULL, NULL, 1),
	('north', 'trip', 'switch', 0, 1, 1, 1, NULL, NULL, 1),
	('north', 'trip', 'switch', 400, 0, 1, 1, NULL, NULL, 1),
	('north', 'trip', 'switch', 400, 1, 1, 1, NULL, NULL, 1),
	('north', 'trip', 'switch', 900, 0, 1, 1, NULL, NULL, 1),
	('north', 'trip', 'switch', 900, 1, 1, 1, NULL, NULL, 1);
INSERT INTO life VALUES
	('north', 'pair', 0, 775.7529718371943, 1473.1090787106054, 708.9084589870154, 1391.65555031689, 368.23976276964663, 750.3649092448888, NULL),
	('north', 'pair', 1, 887.0893909806675, 1154.0537841190098, 810.245331320515, 1090.063455182907, 420.8788098957316, 587.7498676820098, NULL),
	('north', 'trip', 0, NULL, NULL, NULL, NULL, NULL, NULL, 'no type has a lifetime, so reliability is constant'),
	('north', 'trip', 1, NULL, NULL, NULL, NULL, NULL, NULL, 'no type has a lifetime, so reliability is constant');
INSERT INTO manifest VALUES
	('20261220T064953.784702Z', '2026-12-20 06:49:53.784702+00', 1, '{"by": ["site"], "types": {"fan": {"rows": {"failed": 2}, "used": false, "model": "parametric"}, "pump": {"rows": {"failed": 2, "running": 2}, "used": true, "model": "weibull"}, "switch": {"rows": {}, "used": true, "model": "pass_fail"}}, "counts": {"read": 7, "used": 6, "rejected": 1, "superseded": 0, "rejected_failures": 1}, "inputs": [{"file": "project.toml", "bytes": 665, "fingerprint": "xxh128:ce5f458b7dca62e5b69081a4cb9639b6"}, {"file": "simulated-assets.csv", "bytes": 23, "fingerprint": "xxh128:59a975e2d690a6e5237f8d49048db72f"}, {"file": "simulated-records.csv", "bytes": 231, "fingerprint": "xxh128:630751745548626916e93f7a5be860f8"}], "reused": {"files": 0, "signatures": 0}, "run_id": "20261220T064953.784702Z", "tables": {"life": 4, "bands": 12, "mission": 2, "rejected": 1, "importance": 12, "parameters": 1, "posteriors": 6, "redundancy": 18, "statistics": 6, "asset_bands": 2, "component_bands": 18}, "project": "project.toml", "systems": {"pair": {"types": 1, "signature": "signatures/pair.parquet", "components": 2}, "trip": {"types": 1, "signature": "signatures/trip.parquet", "components": 1}}, "readings": [{"file": "simulated-records.csv", "rows": 7, "columns": {"site": "site", "time": "time", "asset": "asset", "status": "status", "position": "position", "component_type": "component_type"}, "decimal": ".", "ignored": [], "in_days": [], "statuses": {"failed": "failed", "running": "running"}, "constants": {}, "date_order": null}], "warnings": ["1 of 7 rows were set aside, and 1 of them were or may have been failures. The table `rejected` lists them."], "created_at": "2026-12-20T06:49:53.784702+00:00", "format_version": 1, "relbands_version": "0.1.0"}');
INSERT INTO mission VALUES
	('north', 'trip', 0, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459),
	('north', 'trip', 1, 0.9473684210526316, 0.9473684210526316, 0.8466678566692191, 0.9971492471780459);
INSERT INTO parameters VALUES
	('north', 'fan', 'rate', 0.0009090909046094066, 0.0009137481277475809, 0.00016998444679790708, 0.0021488530715591423);
INSERT INTO posteriors VALUES
	('north', 'fan', 0, 'parametric', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	('north', 'fan', 1, 'parametric', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	('north', 'pump', 0, 'weibull', true, 0.916595794824456, 498772.43621016794, 1704949.1229518196, NULL, NULL, NULL, NULL, NULL, 2, 2),
	('north', 'pump', 1, 'weibull', true, 0.6022688351571015, 651561.1815783873, 1046047.6585513717, NULL, NULL, NULL, NULL, NULL, 2, 2),
	('north', 'switch', 0, 'pass_fail', false, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	('north', 'switch', 1, 'pass_fail', false, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO redundancy VALUES
	('north', 'pair', 'a', 0, 0, 1, 1, 1),
	('north', 'pair', 'a', 0, 1, 1, 1, 1),
	('north', 'pair', 'a', 400, 0, 0.9450012673298126, 0.9987003909986384, 1),
	('north', 'pair', 'a', 400, 1, 0.9696247059902685, 0.9950382189697569, 1),
	('north', 'pair', 'a', 900, 0, 0.3931793350858819, 0.9210637296461084, 1),
	('north', 'pair', 'a', 900, 1, 0.520912176405828, 0.7968366669106279, 1),
	('north', 'pair', 'b', 0, 0, 1, 1, 1),
	('north', 'pair', 'b', 0, 1, 1, 1, 1),
	('north', 'pair', 'b', 400, 0, 0.9450012673298126, 0.9987003909986384, 1),
	('north', 'pair', 'b', 400, 1, 0.9696247059902685, 0.9950382189697569, 1),
	('north', 'pair', 'b', 900, 0, 0.3931793350858819, 0.9210637296461084, 1),
	('north', 'pair', 'b', 900, 1, 0.520912176405828, 0.7968366669106279, 1),
	('north', 'trip', 'switch', 0, 0, 0.9947368421052631, 0.9947368421052631, 1),
	('north', 'trip', 'switch', 0, 1, 0.9947368421052631, 0.9947368421052631, 1),
	('north', 'trip', 'switch', 400, 0, 0.9947368421052631, 0.9947368421052631, 1),
	('north', 'trip', 'switch', 400, 1, 0.9947368421052631, 0.9947368421052631, 1),
	('north', 'trip', 'switch', 900, 0, 0.9947368421052631, 0.9947368421052631, 1),
	('north', 'trip', 'switch', 900, 1, 0.9947368421052631, 0.9947368421052631, 1);
INSERT INTO rejected VALUES
	('simulated-records.csv', 8, 'time', 'soon', 'write a number, or text such as 450-500, about 600, <200 or >950, with ''.'' as the decimal mark and no unit');
INSERT INTO signatures VALUES
	('pair', '{"pump": 0}', 0),
	('pair', '{"pump": 1}', 1),
	('pair', '{"pump": 2}', 1),
	('trip', '{"switch": 0}', 0),
	('trip', '{"switch": 1}', 1);
INSERT INTO statistics VALUES
	('north', 'fan', 0, 2, 2, 2, 2200, 2200),
	('north', 'fan', 1, 2, 2, 2, 2200, 2200),
	('north', 'pump', 0, 4, 2, 2, 1482, 1532),
	('north', 'pump', 1, 4, 2, 2, 1482, 1532),
	('north', 'switch', 0, 0, 0, 0, 0, 0),
	('north', 'switch', 1, 0, 0, 0, 0, 0);
