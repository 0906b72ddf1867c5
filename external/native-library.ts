import { createRequire } from 'node:module';

export interface NativeLibrary {
  func<Result>(prototype: string): (...parameters: unknown[]) => Result;
}

/** The little of koffi that is used, so that the package builds without it. */
export interface Koffi {
  /** With null, the running program itself. */
  load(path: string | null): NativeLibrary;
  address(memory: Uint8Array): bigint;
}

/** Throws where the optional package is missing. */
export function loadKoffi(): Koffi {
  return createRequire(import.meta.url)('koffi') as Koffi;
}

/** Throws also where this build of Node does not export the functions of its OpenSSL. */
export function loadNodesOpenSsl(): NativeLibrary {
  const node = loadKoffi().load(null);
  const version = node.func<string>('const char *OpenSSL_version(int)')(0);
  if (version.includes(process.versions.openssl.split('+')[0])) return node;
  throw new Error(`the process holds ${version}, which is not the OpenSSL that Node uses`);
}
