// `deno task test:std` runs these against the real standard library. `deno task test` leaves them out: they need JSR.
import "./assert_test.ts";
import "./bdd_test.ts";
import "./fake_time_test.ts";
import "./mock_test.ts";
import "./yaml_test.ts";
