import type { FileMetaData, SchemaElement, SchemaTree } from "npm:hyparquet@1.33.0";
import type { ColumnType } from "../column.ts";

const WITHOUT_CELLS = ["BSON", "INTERVAL", "GEOMETRY", "GEOGRAPHY", "VARIANT"];

/** Whether the statistics of a column of 64-bit integers show one that a double cannot hold. */
function hasLongIntegers({ row_groups }: FileMetaData, name: string): boolean {
  return row_groups.some(({ columns }) => {
    const statistics = columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === name)?.meta_data?.statistics;
    return [statistics?.min_value, statistics?.max_value].some((bound) =>
      typeof bound === "bigint" && !Number.isSafeInteger(Number(bound))
    );
  });
}

function typeOfElement(
  { type, converted_type: converted, logical_type: logical }: SchemaElement,
): ColumnType | undefined {
  const meaning = converted ?? logical?.type ?? "";
  if (WITHOUT_CELLS.includes(meaning)) return undefined;
  if (type === "INT96" || /^(?:DATE|TIMESTAMP)/.test(meaning)) return "date";
  if (meaning === "DECIMAL" || meaning === "FLOAT16") return "number";
  if (type === "BYTE_ARRAY" || meaning === "UUID") return "text";
  if (type === "BOOLEAN") return "boolean";
  return type === "FIXED_LEN_BYTE_ARRAY" ? undefined : "number";
}

/** The type of a top-level field, or nothing if it holds lists, records or other things that are not cells. */
export function typeOfField({ element, children }: SchemaTree, metadata: FileMetaData): ColumnType | undefined {
  if (children.length > 0 || element.repetition_type === "REPEATED") return undefined;
  const type = typeOfElement(element);
  return type === "number" && element.type === "INT64" && hasLongIntegers(metadata, element.name) ? "text" : type;
}
