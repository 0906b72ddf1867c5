import { TrustwireError } from '../../common/error.js';

export interface ImageVersion {
  readonly major: number;
  readonly minor: number;
  readonly patch: number;
  readonly build: number;
}

/** Reads `major.minor.patch+build`. Parts left off the end are 0. */
export function parseVersion(text: string): ImageVersion {
  const parts = /^v?(\d+)(?:\.(\d+)(?:\.(\d+))?)?(?:\+(\d+))?$/i.exec(String(text).trim());
  const [major, minor, patch, build] = [1, 2, 3, 4].map((part) => Number(parts?.[part] ?? 0));
  if (!parts || major > 0xff || minor > 0xff || patch > 0xffff || build > 0xffffffff) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${JSON.stringify(text)} is not a version; write major.minor.patch+build, up to 255.255.65535+4294967295.`,
    );
  }
  return { major, minor, patch, build };
}

export function formatVersion({ major, minor, patch, build }: ImageVersion): string {
  return `${major}.${minor}.${patch}+${build}`;
}

/** Whether `version` meets a dependency. As in MCUboot, the build number plays no part. */
export function isAtLeast(version: ImageVersion, least: ImageVersion): boolean {
  return (version.major - least.major || version.minor - least.minor || version.patch - least.patch) >= 0;
}
