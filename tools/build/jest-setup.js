import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export default function buildBeforeTests() {
  // No test leaves the machine, and loading more certificates can triple the start of each process.
  delete process.env.NODE_EXTRA_CA_CERTS;
  execFileSync(process.execPath, [fileURLToPath(new URL('build.js', import.meta.url))], { stdio: 'inherit' });
}
