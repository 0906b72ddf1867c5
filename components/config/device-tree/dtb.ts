// The flattened form of a device tree: Devicetree Specification 0.4, chapter 5.
import { cell, MAX_DEPTH, treeError, TreeNode } from './tree-node.js';

const MAGIC = 0xd00dfeed;
const VERSION = 17;
const OLDEST_VERSION = 16;
const MAX_NAME_BYTES = 255;
const RESERVATION_BYTES = 16;
const TOKEN = { beginNode: 1, endNode: 2, property: 3, nop: 4, end: 9 };
const HEADER_FIELDS = [
  'magic',
  'totalsize',
  'off_dt_struct',
  'off_dt_strings',
  'off_mem_rsvmap',
  'version',
  'last_comp_version',
  'boot_cpuid_phys',
  'size_dt_strings',
  'size_dt_struct',
] as const;
const HEADER_BYTES = 4 * HEADER_FIELDS.length;

type HeaderField = (typeof HEADER_FIELDS)[number];
interface Block {
  readonly start: number;
  readonly end: number;
}

const hex = (value: number): string => `0x${value.toString(16)}`;
const aligned = (length: number): number => Math.ceil(length / 4) * 4;

function damage(file: string, structure: string, offset: number, problem: string): Error {
  return treeError(file, `the device tree's ${structure} is damaged at offset ${hex(offset)}: ${problem}`);
}

function readHeader(blob: Buffer, file: string): { structure: Block; strings: Block } {
  if (blob.length >= 4 && blob.readUInt32BE() !== MAGIC) {
    throw damage(file, 'header', 0, `the magic number is ${hex(blob.readUInt32BE())} and not ${hex(MAGIC)}`);
  }
  if (blob.length < HEADER_BYTES) throw damage(file, 'header', blob.length, 'the file is truncated there');
  const offsetOf = (name: HeaderField): number => 4 * HEADER_FIELDS.indexOf(name);
  const field = (name: HeaderField): number => blob.readUInt32BE(offsetOf(name));
  const refuse = (name: HeaderField, problem: string): never => {
    throw damage(file, 'header', offsetOf(name), `${name} is ${field(name)}, ${problem}`);
  };

  const total = field('totalsize');
  if (total > blob.length) refuse('totalsize', `but the file is truncated at ${blob.length} bytes`);
  if (total < HEADER_BYTES) refuse('totalsize', 'which is less than a header');
  if (field('version') < OLDEST_VERSION)
    refuse('version', `and the oldest that can be read is ${OLDEST_VERSION}`);
  if (field('last_comp_version') > VERSION)
    refuse('last_comp_version', `and the newest that can be read is ${VERSION}`);
  function block(offset: HeaderField, size?: HeaderField): Block {
    const start = field(offset);
    if (start < HEADER_BYTES || start > total)
      refuse(offset, `which is outside the body of the ${total}-byte tree`);
    if (size && start + field(size) > total)
      refuse(size, `which runs past the end of the ${total}-byte tree`);
    return { start, end: size ? start + field(size) : total };
  }
  block('off_mem_rsvmap');
  if (field('off_dt_struct') % 4 !== 0) refuse('off_dt_struct', 'which is not a multiple of 4');
  return {
    structure: block('off_dt_struct', field('version') >= VERSION ? 'size_dt_struct' : undefined),
    strings: block('off_dt_strings', 'size_dt_strings'),
  };
}

export function readDtb(blob: Buffer, file: string): TreeNode {
  const { structure, strings } = readHeader(blob, file);
  let at = structure.start;
  let tokenAt = at;
  const refuse = (problem: string): never => {
    throw damage(file, 'structure block', tokenAt, problem);
  };
  function take(length: number, what: string): Buffer {
    if (at + length > structure.end) refuse(`${what} runs past the end of the block`);
    const bytes = blob.subarray(at, at + length);
    at += aligned(length);
    return bytes;
  }
  function nameAt(start: number, { end }: Block, blockName: string): string {
    const text = blob.toString('latin1', start, Math.min(end, start + MAX_NAME_BYTES + 1));
    const [, name] = /^([!-.0-~]*)\0/.exec(text) ?? [];
    if (name !== undefined && name !== '__proto__') return name;
    throw damage(file, blockName, start, 'a name has no end, or holds a character that names cannot');
  }

  let root: TreeNode | undefined;
  let open: TreeNode | undefined;
  for (;;) {
    tokenAt = at;
    const token = take(4, 'the next token').readUInt32BE();
    if (token === TOKEN.beginNode && (open || !root)) {
      const name = nameAt(at, structure, 'structure block');
      take(name.length + 1, 'a name');
      if (open && (name === '' || open.children.has(name)))
        refuse(`a node in ${open.path} has an empty or repeated name`);
      open = new TreeNode(root && name, open);
      root ??= open;
      if (open.depth > MAX_DEPTH) refuse(`nodes nest deeper than the limit of ${MAX_DEPTH}`);
    } else if (token === TOKEN.property && open) {
      const head = take(8, 'a property');
      const nameStart = strings.start + head.readUInt32BE(4);
      if (nameStart >= strings.end)
        refuse(`a property of ${open.path} has its name outside the strings block`);
      const name = nameAt(nameStart, strings, 'strings block');
      if (open.properties.has(name)) refuse(`${open.path} has two properties named "${name}"`);
      open.properties.set(name, { bytes: take(head.readUInt32BE(), `the property "${name}"`) });
    } else if (token === TOKEN.endNode && open) {
      open = open.parent;
    } else if (token === TOKEN.end && root && !open) {
      return root;
    } else if (token !== TOKEN.nop) {
      refuse(`the token ${hex(token)} cannot stand ${open ? `in ${open.path}` : 'outside the root node'}`);
    }
  }
}

export function writeDtb(root: TreeNode): Buffer {
  const parts: Buffer[] = [];
  const nameOffsets = new Map<string, number>();
  let strings = '';
  const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], aligned(bytes.length));
  function write(node: TreeNode): void {
    parts.push(cell(TOKEN.beginNode), padded(Buffer.from(`${node.name}\0`)));
    for (const [name, { bytes }] of node.properties) {
      const offset = nameOffsets.get(name) ?? strings.length;
      if (offset === strings.length) strings += `${name}\0`;
      nameOffsets.set(name, offset);
      parts.push(cell(TOKEN.property), cell(bytes.length), cell(offset), padded(bytes));
    }
    node.children.forEach(write);
    parts.push(cell(TOKEN.endNode));
  }
  write(root);

  const structure = Buffer.concat([...parts, cell(TOKEN.end)]);
  const structureStart = HEADER_BYTES + RESERVATION_BYTES;
  const header: Record<HeaderField, number> = {
    magic: MAGIC,
    totalsize: structureStart + structure.length + strings.length,
    off_dt_struct: structureStart,
    off_dt_strings: structureStart + structure.length,
    off_mem_rsvmap: HEADER_BYTES,
    version: VERSION,
    last_comp_version: OLDEST_VERSION,
    boot_cpuid_phys: 0,
    size_dt_strings: strings.length,
    size_dt_struct: structure.length,
  };
  const fields = HEADER_FIELDS.map((name) => cell(header[name]));
  return Buffer.concat([...fields, Buffer.alloc(RESERVATION_BYTES), structure, Buffer.from(strings)]);
}
