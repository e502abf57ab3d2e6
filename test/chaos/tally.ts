/** Counts by name. */
export class Tally extends Map<string, number> {
  add(name: string): number {
    return this.set(name, this.of(name) + 1).of(name);
  }

  of(name: string): number {
    return this.get(name) ?? 0;
  }

  override toString(): string {
    return [...this.keys()]
      .sort()
      .map((name) => `${name} ${this.of(name)}`)
      .join(", ");
  }
}
