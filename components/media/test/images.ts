import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { findProgram } from '../../testing/test/outside-programs.js';
import { scratchFolder } from '../../testing/test/scratch.js';

export const DISK_GUID = 'af9f72de-d71f-4492-b44b-a4b4d96000bf';
export const partitionGuid = (number) => `1eccc9bc-9a5f-43d0-bcd3-${String(number).padStart(12, '0')}`;

export function run(program, args, options = {}) {
  return execFileSync(findProgram(program), args, { encoding: 'utf8', stdio: 'pipe', ...options });
}

export function blankImage(size, folder = scratchFolder()) {
  const file = path.join(folder, 'disk.img');
  fs.writeFileSync(file, '');
  fs.truncateSync(file, size);
  return file;
}

/** A table made by sfdisk, or with 4 KiB sectors by fdisk. `partitions` holds the script's fields by entry number. */
export function partition(file, partitions, { sectorSize = 512, entries = 128 } = {}) {
  const lines = Object.entries(partitions).map(
    ([number, fields]) => `disk${number}: uuid=${partitionGuid(number)}, ${fields}`,
  );
  const script = [
    'label: gpt',
    `label-id: ${DISK_GUID}`,
    `table-length: ${entries}`,
    `first-lba: ${sectorSize === 512 ? 300 : 40}`,
    ...lines,
    '',
  ].join('\n');
  if (sectorSize === 512) run('sfdisk', ['--no-reread', '--no-tell-kernel', file], { input: script });
  else {
    fs.writeFileSync(`${file}.script`, script);
    run('fdisk', ['-b', String(sectorSize), file], { input: `I\n${file}.script\nw\n` });
  }
  return file;
}

export function overwrite(file, offset, bytes) {
  const fd = fs.openSync(file, 'r+');
  fs.writeSync(fd, bytes, 0, bytes.length, offset);
  fs.closeSync(fd);
}
