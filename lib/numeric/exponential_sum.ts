/** A running Σ weight × exp(power), held as `total` × exp(`shift`) so that it can neither overflow nor underflow. */
export class ExponentialSum {
  /** The greatest power so far. */
  shift = -Infinity;
  total = 0;

  /** Adds a term, unless it weighs nothing. */
  add(power: number, weight: number): void {
    if (weight <= 0 || power === -Infinity) return;
    if (power > this.shift) {
      this.total *= Math.exp(this.shift - power);
      this.shift = power;
    }
    this.total += weight * Math.exp(power - this.shift);
  }

  log(): number {
    return this.shift + Math.log(this.total);
  }
}
