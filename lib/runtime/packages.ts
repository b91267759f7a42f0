import { cureForMissingPackages } from "./platform.ts";

/** Thrown when a package that is loaded on first use is not to be had. */
export class MissingPackage extends Error {}

/**
 * Waits for the import of `packages`, each given as name@version, and explains its failure. `action` completes
 * "Cannot ...". The import itself stays with the caller, as installers and bundlers find only those that are spelt out.
 */
export async function fromPackages<Loaded>(
  action: string,
  packages: readonly string[],
  importing: Promise<Loaded>,
): Promise<Loaded> {
  try {
    return await importing;
  } catch (cause) {
    const cure = cureForMissingPackages(packages, cause);
    throw new MissingPackage(`Cannot ${action}: ${packages.join(" and ")} did not load; ${cure}`, { cause });
  }
}
