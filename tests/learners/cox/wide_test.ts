import { cox, Dataset, fit } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { linearRows } from "../../support/linear_data.ts";

Deno.test("a wide penalised fit's standard errors follow a column's unit, once the penalty no longer binds it", async () => {
  const { x } = linearRows(60, 300, 1);
  const errors = async (unit) => {
    const data = Dataset.fromArrays(
      x.map((row) => row.with(0, unit * row[0])),
      x.map((row) => Math.exp(row[1] + row[2])),
    );
    const { standardErrors } = await fit(cox({ lambda: 1 }), data);
    return standardErrors.with(0, unit * standardErrors[0]);
  };
  const expected = await errors(1e4);
  for (const unit of [1e6, 1e8]) assertClose(await errors(unit), expected, 1e-5);
});
