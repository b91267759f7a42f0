/** Whether the runtime is Deno. Any other is taken to have Node's modules, as Bun has. */
export const IS_DENO: boolean = typeof Deno !== "undefined";

/**
 * Whether Deno has granted a permission; other runtimes are not asked. Never prompts the user, as using a permission
 * that is not granted would.
 */
export function isGranted(permission: object): boolean {
  return !IS_DENO || Deno.permissions.querySync(permission as Deno.PermissionDescriptor).state === "granted";
}
