// The package is ESM only, which the server's bundle cannot require by name.
export { decode, encode, Tagged } from 'cborg';
