/** Values by key, of which only the latest used are kept. */
export class RecentValues<Value> {
  readonly #values = new Map<string, Value>();

  constructor(readonly most: number) {}

  has(key: string): boolean {
    return this.#values.has(key);
  }

  /** The value under `key`, made if need be. */
  get(key: string, make: () => Value): Value {
    const value = this.#values.get(key) ?? make();
    this.#values.delete(key);
    const [oldest] = this.#values.keys();
    if (this.#values.size >= this.most) this.#values.delete(oldest);
    this.#values.set(key, value);
    return value;
  }

  delete(key: string): void {
    this.#values.delete(key);
  }
}
