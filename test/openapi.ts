import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { expect } from 'chai';

/* eslint-disable @typescript-eslint/no-explicit-any -- whatever JSON the server sent */

/** Fails unless a public validator accepts the document, and all its references lead somewhere. */
export async function expectValidDocument(document: any): Promise<void> {
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).to.eql({ valid: true });
  expect(validator.version).to.equal('3.1');
  validator.resolveRefs();
}

/** Makes a function that fails unless the document describes a response: its status, its type and its body. */
export function responseChecker(document: any) {
  const ajv = new Ajv2020({ strict: false, allErrors: true });
  formats.default(ajv);
  return (method: string, url: string, status: number, type: string | undefined, body: unknown): void => {
    const label = `${method} ${url} -> ${status}`;
    const path = Object.keys(document.paths).find((each) =>
      new RegExp(`^${each.replace(/\{.*?\}/g, '[^/]+')}(\\?|$)`).test(url),
    );
    const response = document.paths[path!]?.[method.toLowerCase()]?.responses[status];
    expect(response, label).to.be.an('object');
    expect(Object.keys(response.content ?? {}), label).to.eql(type ? [type.split(';')[0]] : []);
    if (!type) return;
    const { schema } = response.content[type.split(';')[0]!];
    const validate = ajv.compile({ ...schema, components: document.components });
    expect(validate(body) || validate.errors, label).to.equal(true);
  };
}
