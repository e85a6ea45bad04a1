import { Migration } from '@mikro-orm/migrations';

export class Migration20260102000000_milestones extends Migration {
  override up(): void {
    this.addSql('create table "milestone" ("name" varchar(255) primary key)');
  }

  override down(): void {
    this.addSql('drop table "milestone"');
  }
}
