import type { FastifyReply, FastifyRequest } from '@purvey/fastify';
import type { Visitor } from '../accounts/visitor.js';
import type { Pages } from '../pages/pages.js';
import type { Board } from './board.js';

export class BoardController {
  constructor(
    private readonly board: Board,
    private readonly visitor: Visitor,
    private readonly pages: Pages,
  ) {}

  async show(_request: FastifyRequest, reply: FastifyReply): Promise<void> {
    await this.pages.send(reply, 'board', {
      account: this.visitor.signedIn().name,
      cards: await this.board.cards(),
      choices: await this.board.choices(),
    });
  }

  async add(request: FastifyRequest<{ Body?: { widget?: unknown } }>, reply: FastifyReply): Promise<void> {
    await this.board.add(request.body?.widget);
    await reply.redirect('/', 303);
  }

  async remove(request: FastifyRequest<{ Params: { id: string } }>, reply: FastifyReply): Promise<void> {
    await this.board.remove(request.params.id, { failOnNotFound: true });
    await reply.redirect('/', 303);
  }
}
