export function snakeCase(name: string): string {
  return name
    .replace(/([a-z0-9])([A-Z])/g, '$1_$2')
    .replace(/([A-Z])([A-Z][a-z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toLowerCase();
}

/** `key_bits` gives keyBits, and `GenerateIV` generateIv. */
export function camelCase(name: string): string {
  return snakeCase(name)
    .replace(/^_+(?=[a-z])/, '')
    .replace(/(?<=[^_])_+([a-z0-9])/g, (_, letter: string) => letter.toUpperCase());
}

export function hex(value: number): string {
  return `0x${value.toString(16)}`;
}
