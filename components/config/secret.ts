import { TrustwireError } from '../common/error.js';
import { readFileUpTo } from '../common/text-file.js';
import type { Secret } from './component.js';

const MAX_SECRET_BYTES = 1024 * 1024;

export async function readSecret(secret: Secret): Promise<Buffer> {
  if ('file' in secret) return readFileUpTo(secret.file, MAX_SECRET_BYTES);
  const value = process.env[secret.env];
  if (!value)
    throw new TrustwireError('INVALID_MANIFEST', `The environment variable ${secret.env} is not set.`);
  return Buffer.from(value);
}
