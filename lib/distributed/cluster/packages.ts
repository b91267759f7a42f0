import { fromPackages } from "../../runtime/packages.ts";

const PACKAGES = ["bullmq@6.7.12", "ioredis@6.2.0"];

export function loadBullMq(): Promise<typeof import("npm:bullmq@6.7.12")> {
  return fromPackages("use Redis", PACKAGES, import("npm:bullmq@6.7.12"));
}

export function loadIoRedis(): Promise<Pick<typeof import("npm:ioredis@6.2.0"), "Redis">> {
  return fromPackages("use Redis", PACKAGES, import("npm:ioredis@6.2.0"));
}
